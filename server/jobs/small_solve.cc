// The call Solve: an upload, a job and its answer, with no record, no file and no event.

#include <chrono>

#include "server/base/refusal.h"
#include "server/base/text.h"
#include "server/engine/translate.h"
#include "server/jobs/collector.h"
#include "server/jobs/queries.h"
#include "server/jobs/setup.h"
#include "server/store/uploads.h"

namespace plmr::server {
namespace {

constexpr std::size_t kMessageBytes = std::size_t{4} << 20;
constexpr std::size_t kMostPairBytes = 64;  // of an Eigenpair message

[[noreturn]] void refuse_size() {
  throw Refusal(Fault::kOverLimit, "the answer would be longer than the " +
                                       size_text(kMessageBytes) +
                                       " of one message: submit a job instead");
}

class SmallCollector final : public Collector {
 public:
  SmallCollector(const SharedContext& context, const v1::JobSpec& spec, const v1::Problem& problem)
      : Collector(context),
        pair_bytes_(kMostPairBytes + (spec.options().vectors() ? vector_bytes(problem) : 0)),
        time_limit_(spec.time_limit_seconds()) {}

  bool keep_going() override { return Collector::keep_going() && !timed_out(); }
  bool timed_out() const { return time_limit_.count() > 0 && Clock::now() - start_ > time_limit_; }

 private:
  using Clock = std::chrono::steady_clock;

  void check_room(Index pairs) const override {
    if (static_cast<std::size_t>(pairs) > kMessageBytes / pair_bytes_) refuse_size();
  }

  std::size_t pair_bytes_;
  std::chrono::duration<double> time_limit_;
  Clock::time_point start_ = Clock::now();
};

v1::JobSpec checked_small_spec(const v1::JobSpec& spec, const Settings& settings) {
  if (!spec.has_selection() || spec.has_sweep() || !spec.problem_id().empty() ||
      !spec.preconditioner_id().empty() || spec.start_case() != v1::JobSpec::START_NOT_SET ||
      !spec.near_null_vectors_id().empty()) {
    throw InputError("Solve takes a selection, with nothing stored and no sweep: submit a job");
  }
  return checked_spec(spec, settings);
}

JobInputs receive_inputs(const Query& query, const v1::SolveRequest& request) {
  ProblemUpload upload(query.catalog, query.owner, query.stop, /*passing=*/true);
  for (const v1::UploadProblemRequest& message : request.upload()) upload.take(message);
  JobInputs inputs = {.problem = upload.assemble()};
  if (const std::string& id = request.spec().operators_id(); !id.empty()) {
    inputs.caller = query.catalog.callers().find(query.owner, id);
  }
  return inputs;
}

v1::Outcome solve(Facilities& facilities, const Setup& setup, SmallCollector& collector) {
  Summary summary;
  Statistics preparation;
  Ending ending;
  try {
    run_reserved(
        facilities, setup.needs(), collector,
        [&](const Model& model, std::size_t limit) { return setup.budget_wanted(model, limit); },
        [&](const Reservation& reservation) {
          collector.take_answer();  // of an attempt with too little memory
          preparation += reservation.statistics();
          summary = reservation.model().solve(setup.work(), reservation.limited(setup.options()),
                                              collector, setup.aids(reservation));
        });
    if (summary.cancelled) throw Cancelled();
    ending = ending_of(summary.certificate);
  } catch (const Cancelled&) {
    if (!collector.timed_out()) throw;
    ending = timeout();
  } catch (const Refusal&) {
    throw;
  } catch (const std::exception& error) {
    collector.take_answer();
    ending = ending_of(error);
  }
  return make_outcome(ending, summary.certificate, summary.statistics += preparation);
}

}  // namespace

v1::SolveResponse answer(const Query& query, const v1::SolveRequest& request) {
  Facilities& facilities = query.catalog.facilities();
  const v1::JobSpec spec = checked_small_spec(request.spec(), facilities.settings);
  const JobInputs inputs = receive_inputs(query, request);
  check_inputs(spec, inputs);

  v1::SolveResponse response;
  *response.mutable_problem() = inputs.problem->describe();
  response.mutable_problem()->clear_id();
  SmallCollector collector(facilities.context(query.owner, query.stop), spec, response.problem());
  *response.mutable_outcome() =
      solve(facilities, Setup(facilities, spec, inputs, collector), collector);
  for (const auto& [pair, vector] : collector.take_answer()) {
    *response.add_eigenpairs() = to_proto(pair);
    response.mutable_vectors()->append(reinterpret_cast<const char*>(vector.data()),
                                       vector.size() * sizeof(double));
  }
  if (response.ByteSizeLong() > kMessageBytes) refuse_size();
  ++facilities.totals.jobs_by_verdict.at(response.outcome().verdict());
  facilities.totals.eigenpairs += response.eigenpairs().size();
  facilities.totals.factorizations += response.outcome().statistics().factorizations();
  return response;
}

}  // namespace plmr::server
