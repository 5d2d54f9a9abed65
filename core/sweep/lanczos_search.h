#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/certify/examiner.h"
#include "core/method/inverse_iteration.h"
#include "core/method/lanczos.h"
#include "core/sweep/ritz_test.h"

namespace plmr {

// The long vectors that a search for this many eigenvalues holds, with the checker's work space and
// a polished copy of the answer. A shift at a definite point brings out both sides of it.
Index lanczos_columns(Index wanted, Index order, Index parts, bool both_sides, bool complex,
                      const FactorCost& cost);

// Runs Lanczos at one shift until the pairs of a stretch should pass the checker.
template <class Scalar>
class LanczosSearch {
 public:
  // At the census's present shift. `number` names the slice in the history.
  LanczosSearch(const SolveContext<Scalar>& job, Census<Scalar>& census,
                const Linearization<Scalar>& form, Focus focus, Index wanted, bool refined_solves,
                Index number);

  const std::vector<RitzValue>& ritz_values() const { return lanczos_.ritz_values(); }
  Index block() const { return lanczos_.shape().block; }
  int steps() const { return steps_; }

  // Keeps this many pairs through restarts.
  void want(Index count);

  // False once the space cannot grow, or the steps allowed are used up.
  bool step();

  // Whether the Ritz values between the cuts have converged. Their vectors must be orthogonal to
  // those that others find outside `seams`.
  bool have_converged(Interval cuts, Interval seams) const;

  // Iterates until this many between the cuts have converged. False if they do not.
  bool fill(Interval cuts, Interval seams, Index count);

  // The pairs between the cuts, which stay valid until the next step.
  Candidates<Scalar> candidates(Interval cuts);

  // Shows those to the checker, and improves them while it objects.
  Examination present(Interval cuts, Interval seams,
                      const std::function<Examination(const Candidates<Scalar>&)>& examine);

  // The pairs that meet the tolerance, ascending, as far as none nearer the focus does not.
  std::vector<Enclosed> converged_pairs(Index most, View<const Scalar>& vectors);

 private:
  void reshape(Index block, Index wanted);
  void start_from_guesses(Focus focus);
  void report_history() const;

  const SolveContext<Scalar>& job_;
  Census<Scalar>& census_;
  const Linearization<Scalar>& form_;
  bool both_sides_;
  Index number_;
  double shift_;
  Precision precision_;
  RitzTest<Scalar> test_;
  int steps_ = 0;
  Lanczos<Scalar> lanczos_;
  std::vector<double> values_;
  std::optional<InverseIteration<Scalar>> polished_;
};

}  // namespace plmr
