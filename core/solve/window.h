#pragma once

#include "core/solve/report.h"
#include "core/solve/settings.h"
#include "core/solve/shifted_inverse.h"
#include "core/solve/warm_start.h"

namespace plmr {

// What all windows of a job share.
template <class Scalar>
struct Job {
  const Problem<Scalar>& problem;
  const Options& options;
  const Settings& settings;
  const Aids<Scalar>& aids;
  Observer& observer;
};

// BPLMR with a shift that moves, over one stretch of the spectrum: section 5.5 of the paper. The
// sweeps with and without counts decide where the shift goes and when a pair is final.
template <class Scalar>
class Window {
 public:
  // `range` and `stretch` are in the direction of the sweep. `number` names the slice.
  Window(const Job<Scalar>& job, const OrientedProblem<Scalar>& problem, Interval range,
         const Stretch& stretch, Index number, Report& report);

  Bplmr<Scalar>& engine() { return engine_; }
  ShiftedInverse<Scalar>& inverse() { return inverse_; }
  double shift() const { return shift_; }

  // Preconditions at this shift from now on, and makes sure that there are vectors to iterate.
  void move_to(double shift, bool single_precision = false);

  // One iteration, reported to the observer. Returns the values that it locked.
  std::vector<double> iterate(const Aim& aim);

  // Iterates as LOBPCG, or as the job's settings say.
  void set_lobpcg(bool on);

 private:
  Index hand_over_start_vectors();

  const Job<Scalar>& job_;
  const OrientedProblem<Scalar>& problem_;
  Index number_;
  Report& report_;
  ShiftedInverse<Scalar> inverse_;
  Bplmr<Scalar> engine_;
  WarmStart<Scalar> warm_start_;
  double shift_ = 0;
};

}  // namespace plmr
