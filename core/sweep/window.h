#pragma once

#include "core/sweep/solve_context.h"
#include "core/sweep/warm_start.h"
#include "core/sweep/window_inverse.h"

namespace plmr {

// BPLMR with a shift that moves, over one stretch of the spectrum: section 5.5 of the paper. The
// sweeps with and without counts decide where the shift goes and when a pair is final.
template <class Scalar>
class Window {
 public:
  // `range` and `bounds` are in the direction of the sweep. `number` names the slice.
  Window(const SolveContext<Scalar>& job, const OrientedProblem<Scalar>& problem, Interval range,
         const Bounds& bounds, double seam_angle, Index number, ShiftedInverse<Scalar>& exact);

  Bplmr<Scalar>& engine() { return engine_; }
  WindowInverse<Scalar>& inverse() { return inverse_; }
  double shift() const { return shift_; }
  const Effort& effort() const { return effort_; }

  // Whether the memory allows `waiting` more vectors outside the window, or more effort.
  bool has_room(Index waiting) const { return memory_.can_hold(columns() + waiting); }
  bool can_afford(const Effort& effort) const;

  // Preconditions at this shift from now on, and makes sure that there are vectors to iterate.
  void move_to(double shift, const Effort& effort, bool single_precision = false);

  // One iteration, reported to the observer. Returns the values that it locked.
  // `waiting` more vectors are held outside it.
  std::vector<double> iterate(const Aim& aim, Index waiting = 0);

 private:
  Index columns() const;
  Index hand_over_start_vectors();

  const SolveContext<Scalar>& job_;
  const OrientedProblem<Scalar>& problem_;
  Index number_;
  const Statistics& statistics_;
  TaskMemory& memory_;
  WindowInverse<Scalar> inverse_;
  Bplmr<Scalar> engine_;
  WarmStart<Scalar> warm_start_;
  double shift_ = 0;
  Effort effort_;
};

}  // namespace plmr
