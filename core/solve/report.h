#pragma once

#include <string>
#include <vector>

#include "core/solve/locked_pairs.h"
#include "core/solve/solver.h"

namespace plmr {

// What one window has to say when it ends.
struct Report {
  Index found = 0;
  std::vector<Shortfall> shortfalls;
  std::vector<std::string> reasons;
  std::vector<std::string> notes;
  Index above_tolerance = 0;  // pairs reported although rounding kept them above the tolerance
  double worst_backward_error = 0;
  Statistics statistics;

  // Hands the pair to the observer, and counts it.
  template <class Scalar>
  void deliver(const LockedPair<Scalar>& pair, Index index, double value, double error,
               double tolerance, Observer& observer) {
    const auto* entries = reinterpret_cast<const double*>(pair.vector.data());
    const std::size_t length = pair.vector.size() * (kIsComplex<Scalar> ? 2 : 1);
    observer.on_eigenpair({index, value, pair.quality.backward_error, error, {entries, length}});
    ++found;
    above_tolerance += pair.quality.backward_error > tolerance ? 1 : 0;
    worst_backward_error = std::max(worst_backward_error, pair.quality.backward_error);
  }
};

// Joins the windows' reports into the job's summary.
Summary summarize(const std::vector<Report>& reports, const Options& options);

}  // namespace plmr
