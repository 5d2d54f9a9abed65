#include "client/commands/transcript.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/commands/translate.h"
#include "client/connection/remedy.h"
#include "client/failure.h"

namespace plmr::client {
namespace {

std::string_view stage_name(v1::Stage stage) {
  switch (stage) {
    case v1::STAGE_ORDERING:
      return "ordering";
    case v1::STAGE_FACTORING:
      return "factoring";
    case v1::STAGE_ITERATING:
      return "iterating";
    case v1::STAGE_CHECKING:
      return "checking";
    default:
      return "";
  }
}

void spoil(Answer& answer, Verdict verdict, const std::string& reason) {
  answer.verdict = verdict;
  answer.certificate.complete = false;
  answer.certificate.reasons = {reason};
}

// `sent` is the number of eigenpairs that came before the outcome.
void take_outcome(const v1::Outcome& outcome, std::int64_t sent, Answer& answer) {
  Statistics statistics = statistics_of(outcome.statistics());
  statistics.threads = answer.statistics.threads;
  statistics.parts.insert(statistics.parts.begin(), answer.statistics.parts.begin(),
                          answer.statistics.parts.end());
  answer.statistics = std::move(statistics);
  answer.verdict = verdict_of(outcome.verdict());
  if (outcome.has_certificate()) answer.certificate = certificate_of(outcome.certificate());

  Certificate& certificate = answer.certificate;
  if (answer.verdict == Verdict::kSucceeded) {
    if (certificate.found == sent) return;
    spoil(answer, Verdict::kCouldNotRun,
          fmt::format("the server found {} eigenpairs but sent {}", certificate.found, sent));
  } else if (answer.verdict != Verdict::kShort || certificate.reasons.empty()) {
    certificate.reasons = {outcome.message().empty()
                               ? name_of(answer.verdict)
                               : with_remedy(outcome.message(), outcome.remedy())};
  }
}

}  // namespace

Transcript::Transcript(Answer blank, std::int64_t planned_points)
    : answer_(std::move(blank)), planned_points_(planned_points) {}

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
      add_progress(event.progress());
      break;
    case v1::Event::kPoint:
      add_point(event.point());
      break;
    case v1::Event::kOutcome:
      take_outcome(event.outcome(), reported_.found, answer_);
      if (answer_.verdict == Verdict::kSucceeded && std::ssize(points_) != planned_points_) {
        break_off(Verdict::kCouldNotRun, fmt::format("the server sent {} of the {} points",
                                                     points_.size(), planned_points_));
      }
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
  waiting_[pair.index()] = eigenpair_of(pair);
  while (planned_points_ == 0 && !waiting_.empty() &&
         waiting_.begin()->first == std::ssize(leading)) {
    leading.push_back(waiting_.extract(waiting_.begin()).mapped());
  }
  searching_ = true;
  ++reported_.found;
}

void Transcript::add_point(const v1::Point& point) {
  if (point.point() != std::ssize(points_)) {
    throw CouldNotRun(fmt::format("the server sent point {} out of order", point.point()));
  }
  Answer& answer = points_.emplace_back(answer_);
  answer.job_id.clear();
  answer.statistics = {};
  answer.parameters.insert(point.parameters().begin(), point.parameters().end());
  take_outcome(point.outcome(), std::ssize(waiting_), answer);
  take_waiting_pairs(answer);
  searching_ = true;
}

void Transcript::add_progress(const v1::Progress& progress) {
  if (progress.has_expected()) reported_.expected = progress.expected();
  reported_.seconds = progress.seconds();
  reported_.stage = stage_name(progress.stage());
  reported_.stage_fraction = progress.stage_fraction();
  reported_at_ = std::chrono::steady_clock::now();
}

void Transcript::take_waiting_pairs(Answer& answer) {
  for (const auto& [index, pair] : waiting_) answer.eigenpairs.push_back(pair);
  waiting_.clear();
  answer.certificate.found = std::ssize(answer.eigenpairs);
}

void Transcript::break_off(Verdict verdict, const std::string& reason) {
  spoil(answer_, verdict, reason);
}

Progress Transcript::progress() const {
  Progress now = reported_;
  now.seconds +=
      std::chrono::duration<double>(std::chrono::steady_clock::now() - reported_at_).count();
  return now;
}

std::string Transcript::status(int columns) const {
  if (!started_) return "waiting in the server's queue";
  Progress now = progress();
  if (planned_points_ > 0) {
    now.found = std::ssize(points_);
    now.expected = planned_points_;
    now.stage = "sweeping";
    now.stage_fraction = 0;
  } else if (!searching_ && now.stage.empty()) {
    now.expected.reset();
    now.stage = "planning the search";
  }
  return progress_line(now, columns);
}

Answer Transcript::finish() {
  if (planned_points_ == 0) take_waiting_pairs(answer_);
  if (answer_.unit.takes_root() && answer_.question.kind == Question::Kind::kNear) {
    answer_.certificate.notes.emplace_back(
        "nearness is measured in lambda, which goes as the square of the frequency");
  }
  // Threads interleave the slices in no fixed way.
  std::ranges::stable_sort(answer_.history, {}, &Residual::slice);
  std::ranges::sort(answer_.shifts);
  return std::move(answer_);
}

}  // namespace plmr::client
