#pragma once

#include <span>

#include "core/count/census.h"
#include "core/method/krylov_run.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Foresees from a recurrence's own estimates whether the checker will accept a pair.
template <class Scalar>
class RitzTest {
 public:
  RitzTest(const SolveContext<Scalar>& job, Census<Scalar>& census, bool has_mass);

  // Whether one of the Ritz values at this shift has converged, if it lies between the cuts. Its
  // vector must be orthogonal to those that others find outside `seams`.
  bool passes(const RitzValue& ritz, std::span<const RitzValue> all, double shift, Interval cuts,
              Interval seams) const;

  // The same for the tolerance alone.
  bool meets_tolerance(const RitzValue& ritz) const;

  double backward_error(const RitzValue& ritz) const;

  // How far rounding moves an eigenvalue near this.
  double rounding(double value) const { return kEpsilon * radius_per_backward_error(value); }

  // Whether the tolerance is so small that the recurrence's own rounding always shows.
  bool is_tight() const;

  // For when the checker has objected.
  void tighten(double factor) { strictness_ *= factor; }

 private:
  double radius_per_backward_error(double value) const;
  double radius_for_tolerance(double value) const;

  const SolveContext<Scalar>& job_;
  bool has_mass_;
  double share_root_;  // the checker's radius is about ours over this
  double strictness_ = 1;
};

}  // namespace plmr
