#include "server/jobs/ending.h"

#include "server/base/failure.h"
#include "server/base/text.h"
#include "server/engine/caller.h"
#include "server/engine/translate.h"

namespace plmr::server {

Ending ending_of(const Certificate& certificate) {
  if (certificate.reasons.empty() && (certificate.complete || certificate.basis == Basis::kNone)) {
    return {v1::VERDICT_SUCCEEDED};
  }
  return {v1::VERDICT_SHORT, certificate.reasons.empty() ? "the answer is not certified"
                                                         : certificate.reasons.front()};
}

Ending ending_of(const std::exception& error) {
  const auto* callers = dynamic_cast<const CallerError*>(&error);
  if (dynamic_cast<const InputError*>(&error) != nullptr ||
      (callers != nullptr && !callers->gone())) {
    return {v1::VERDICT_BAD_INPUT, error.what()};
  }
  if (const auto* lack = dynamic_cast<const MemoryError*>(&error)) {
    return {v1::VERDICT_COULD_NOT_RUN, error.what(), to_proto(lack->remedy)};
  }
  return {v1::VERDICT_COULD_NOT_RUN, explain(error)};
}

v1::Outcome make_outcome(const Ending& ending, Certificate certificate,
                         const Statistics& statistics) {
  v1::Outcome outcome;
  outcome.set_verdict(ending.verdict);
  outcome.set_message(well_formed(ending.message));
  outcome.set_remedy(ending.remedy);
  if (ending.verdict != v1::VERDICT_SUCCEEDED) {
    certificate.complete = false;
    // Whatever the core made of being stopped, the server knows why it was.
    if (ending.verdict != v1::VERDICT_SHORT || certificate.reasons.empty()) {
      certificate.reasons = {outcome.message()};
    }
  }
  *outcome.mutable_certificate() = to_proto(certificate);
  *outcome.mutable_statistics() = to_proto(statistics);
  return outcome;
}

}  // namespace plmr::server
