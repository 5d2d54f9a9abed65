#include "client/commands/transcript.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/commands/translate.h"
#include "client/failure.h"
#include "client/output/text.h"

namespace plmr::client {

Transcript::Transcript(Answer blank) : answer_(std::move(blank)) {}

void Transcript::add(const v1::Event& event) {
  switch (event.kind_case()) {
    case v1::Event::kStarted:
      started_ = true;
      reported_at_ = std::chrono::steady_clock::now();
      break;
    case v1::Event::kPlan:
      searching_ = true;
      reported_.expected = answer_.certificate.expected = event.plan().expected();
      reported_.planning_seconds = progress().seconds;
      answer_.certificate.basis = basis_of(event.plan().basis());
      break;
    case v1::Event::kEigenpair:
      add_eigenpair(event.eigenpair());
      break;
    case v1::Event::kShift:
      searching_ = true;
      answer_.shifts.push_back(event.shift().shift());
      break;
    case v1::Event::kResiduals:
      for (const v1::Residual& residual : event.residuals().residuals()) {
        answer_.history.push_back({residual.slice(), residual.iteration(), residual.shift(),
                                   residual.ritz_value(), residual.backward_error()});
      }
      break;
    case v1::Event::kProgress:
      if (event.progress().has_expected()) reported_.expected = event.progress().expected();
      reported_.seconds = event.progress().seconds();
      reported_at_ = std::chrono::steady_clock::now();
      break;
    case v1::Event::kOutcome:
      add_outcome(event.outcome());
      break;
    default:
      break;
  }
}

void Transcript::add_eigenpair(const v1::Eigenpair& pair) {
  std::vector<Eigenpair>& leading = answer_.eigenpairs;
  if (pair.index() < std::ssize(leading) || waiting_.contains(pair.index())) {
    throw CouldNotRun(fmt::format("the server sent eigenpair {} twice", pair.index()));
  }
  waiting_[pair.index()] = {pair.index(), pair.value(), pair.backward_error(),
                            pair.error_estimate()};
  while (!waiting_.empty() && waiting_.begin()->first == std::ssize(leading)) {
    leading.push_back(waiting_.extract(waiting_.begin()).mapped());
  }
  searching_ = true;
  ++reported_.found;
}

void Transcript::add_outcome(const v1::Outcome& outcome) {
  Statistics statistics = statistics_of(outcome.statistics());
  statistics.threads = answer_.statistics.threads;
  statistics.parts.insert(statistics.parts.begin(), answer_.statistics.parts.begin(),
                          answer_.statistics.parts.end());
  answer_.statistics = std::move(statistics);
  answer_.verdict = verdict_of(outcome.verdict());
  if (outcome.has_certificate()) answer_.certificate = certificate_of(outcome.certificate());

  Certificate& certificate = answer_.certificate;
  if (answer_.verdict == Verdict::kSucceeded) {
    if (certificate.found == reported_.found) return;
    break_off(Verdict::kCouldNotRun, fmt::format("the server found {} eigenpairs but sent {}",
                                                 certificate.found, reported_.found));
  } else if (answer_.verdict != Verdict::kShort || certificate.reasons.empty()) {
    certificate.reasons = {outcome.message().empty() ? name_of(answer_.verdict)
                                                     : outcome.message()};
  }
}

void Transcript::break_off(Verdict verdict, const std::string& reason) {
  answer_.verdict = verdict;
  answer_.certificate.complete = false;
  answer_.certificate.reasons = {reason};
}

Progress Transcript::progress() const {
  Progress now = reported_;
  now.seconds +=
      std::chrono::duration<double>(std::chrono::steady_clock::now() - reported_at_).count();
  return now;
}

std::string Transcript::status(int columns) const {
  if (!started_) return "waiting in the server's queue";
  if (!searching_) return "planning the search  " + duration_text(progress().seconds);
  return progress_line(progress(), columns);
}

Answer Transcript::finish() {
  for (const auto& [index, pair] : waiting_) answer_.eigenpairs.push_back(pair);
  answer_.certificate.found = std::ssize(answer_.eigenpairs);
  if (answer_.unit.hertz && answer_.question.kind == Question::Kind::kNear) {
    answer_.certificate.notes.emplace_back(
        "nearness is measured in lambda, which goes as the square of the frequency");
  }
  // Threads interleave the slices in no fixed way.
  std::ranges::stable_sort(answer_.history, {}, &Residual::slice);
  std::ranges::sort(answer_.shifts);
  return std::move(answer_);
}

}  // namespace plmr::client
