#pragma once

#include <limits>

#include "core/scalar.h"

namespace plmr::server {

// Decides which points of a sweep start from a neighbour's vectors. That pays when steps are short
// and iterations dear, and can double the work otherwise, so one point tries it. Failed trials come
// ever more seldom, which keeps their cost under a tenth. Work is counted, not timed, so that the
// same job always takes the same way.
class WarmStarts {
 public:
  // Points are numbered from the first that is solved.
  explicit WarmStarts(Index points) : points_(points) {}

  void record(Index point, bool warm, double work) {
    if (!warm) {
      cold_work_ = work;
      return;
    }
    const bool pays = work < kLeastSaving * cold_work_;
    if (!pays && (paying_ || next_trial_ == kNever)) {
      next_trial_ = point + pause_;
      pause_ *= 2;
    }
    paying_ = pays;
  }

  // For each point in turn.
  bool choose(Index point) {
    if (paying_) return true;
    if (cold_work_ == 0 || point < next_trial_ || points_ - point < kFewestPointsLeft) return false;
    next_trial_ = kNever;
    return true;
  }

 private:
  static constexpr double kLeastSaving = 0.9;
  static constexpr Index kFewestPointsLeft = 8;
  static constexpr Index kNever = std::numeric_limits<Index>::max();

  Index points_;
  double cold_work_ = 0;  // of the latest cold point
  bool paying_ = false;
  Index next_trial_ = 3;  // the first point, as at rest, is often unlike the others
  Index pause_ = 16;
};

}  // namespace plmr::server
