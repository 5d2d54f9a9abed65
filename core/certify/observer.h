#pragma once

#include <optional>
#include <span>

#include "core/context.h"
#include "core/count/plan.h"
#include "core/statistics.h"

namespace plmr {

struct Eigenpair {
  Index index = 0;  // place in the ascending answer, from zero
  double value = 0;
  double backward_error = 0;
  double error_estimate = 0;  // a bound on the absolute error of `value`

  // Empty unless Options::vectors. A complex entry is its real part, then its imaginary part.
  // Valid during the call only.
  std::span<const double> vector;

  bool zero = false;       // the entries' rounding could have moved it off zero
  double input_error = 0;  // how far the input's printed digits could move it
  bool certified = true;   // false if it failed the checks, or was handed over without them
  std::optional<Index> column = {};  // from verify(): which of the given vectors it is
};

// One Ritz pair at one iteration.
struct Residual {
  Index slice = 0;
  Index iteration = 0;  // within the slice
  double shift = 0;
  double ritz_value = 0;
  double backward_error = 0;
};

// Receives a job's results, and cancels it through Context. The on_ methods are called from the
// job's threads, one call at a time.
class Observer : public Context {
 public:
  // Before any eigenpair. Not called when the plan was given.
  virtual void on_plan(const Plan& /*plan*/) {}

  // Each eigenpair once: in order within a slice (descending only where LOBPCG starts from the top
  // of the spectrum), with slices interleaved.
  virtual void on_eigenpair(const Eigenpair& /*pair*/) {}

  // Everything of plan.slices[slice] outside `rest` is certified and has been reported. Putting
  // `rest` in its place gives a plan that resumes the job; rest.take is zero when the slice is
  // done.
  virtual void on_checkpoint(Index /*slice*/, const Slice& /*rest*/) {}

  // The work of the whole job so far, before each checkpoint.
  virtual void on_statistics(const Statistics& /*total*/) {}

  // The window has a new shift.
  virtual void on_shift(Index /*slice*/, double /*shift*/) {}

  // Only with Options::history.
  virtual void on_residuals(std::span<const Residual> /*residuals*/) {}
};

}  // namespace plmr
