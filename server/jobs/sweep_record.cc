#include "server/jobs/sweep_record.h"

#include <algorithm>
#include <array>

#include "core/certify/merge.h"
#include "core/messages.h"
#include "server/engine/translate.h"

namespace plmr::server {
namespace {

// Each point's own event has the rest.
constexpr std::size_t kMostReasons = 8;

// So that resuming a sweep whose points all fall short does not solve them all again.
constexpr std::size_t kMostRecentPoints = 4;

std::string point_text(const v1::Point& point) {
  std::map<std::string, double> sorted;
  for (const auto& entry : point.parameters()) sorted[entry.first] = entry.second;
  std::string text;
  for (const auto& [name, value] : sorted) {
    text += (text.empty() ? "at " : ", ") + name + " = " + number_text(value);
  }
  return text;
}

// Two points are parts of one answer, which is no surer than either.
Certificate joined(const Certificate& first, const Certificate& second) {
  Plan both;
  both.expected = first.expected + second.expected;
  Certificate sum = merge(both, std::array{first, second});
  if (sum.basis != Basis::kNone) sum.evidence = std::max(first.evidence, second.evidence);
  sum.failure_probability = first.failure_probability + second.failure_probability;
  sum.notes.clear();
  return sum;
}

}  // namespace

void SweepRecord::take(const v1::Event& event) {
  if (event.has_point()) take(event.point());
  if (!event.has_eigenpair()) return;
  const v1::Eigenpair& pair = event.eigenpair();
  recent_[pair.point()][pair.index()] = pair.branch();
  first_unused_branch_ = std::max<Index>(first_unused_branch_, pair.branch() + 1);
}

void SweepRecord::take(const v1::Point& point) {
  const v1::Outcome& outcome = point.outcome();
  if (outcome.verdict() == v1::VERDICT_SUCCEEDED) {
    recent_.try_emplace(points_);
    recent_.erase(recent_.begin(), recent_.lower_bound(last_complete_));
    last_complete_ = points_;
  } else if (++short_points_ <= Index{kMostReasons}) {
    first_reasons_.push_back(point_text(point) + ": " + outcome.message());
  }
  if (recent_.size() > kMostRecentPoints) recent_.erase(recent_.begin());

  Certificate part = from_proto(outcome.certificate());
  part.notes.clear();
  part.shortfalls.clear();
  sum_ = points_ == 0 ? part : joined(sum_, part);
  sum_.reasons.clear();
  ++points_;
}

Certificate SweepRecord::certificate(Index all_points) const {
  Certificate certificate = sum_;
  certificate.complete &= points_ == all_points;
  if (short_points_ > 0) {
    certificate.reasons = first_reasons_;
    certificate.reasons.front().insert(0, std::to_string(short_points_) + " of " +
                                              std::to_string(all_points) + " points fell short; ");
  }
  return certificate;
}

}  // namespace plmr::server
