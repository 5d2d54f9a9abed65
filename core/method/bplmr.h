#pragma once

#include <cstdint>
#include <vector>

#include "core/extract/convergence.h"
#include "core/extract/gaps.h"
#include "core/method/expansion.h"
#include "core/method/krylov.h"
#include "core/method/settings.h"
#include "core/subspace/locked_pairs.h"

namespace plmr {

// BPLMR with soft deflation: Algorithm 2 of Szyld, Vecharynski and Xue. With a block of one it is
// their Algorithm 1, PLMR; at depth one with no stabilization, filter or refinement it is LOBPCG.
// Beyond the paper, a restart may keep further Ritz vectors, and a linear problem may expand along
// the residuals' shared directions (krylov.h). Whoever drives it chooses the shifts.
template <class Scalar>
class Bplmr {
 public:
  Bplmr(const OrientedProblem<Scalar>& problem, const Bounds& stretch, const Settings& settings,
        std::uint64_t seed, Context& context, Statistics& statistics);

  // Must come before the first iteration. The preconditioner must stay valid until the next call.
  void use(const Preconditioner<Scalar>& preconditioner, double shift, const Effort& effort);

  void add_fresh_vectors(Index count, int steps);
  void add_vectors(ConstView<Scalar> vectors);

  // One iteration. Returns the values that it locked.
  std::vector<double> iterate(const Aim& aim);

  // The pairs being iterated, nearest the focus first, and how good they are.
  const std::vector<RitzPair<Scalar>>& active() const { return active_; }
  const std::vector<Quality>& active_qualities() const { return qualities_; }

  // Rough values of all Ritz pairs that are not locked, ascending.
  std::vector<double> open_values() const;

  LockedPairs<Scalar>& locked() { return locked_; }
  const LockedPairs<Scalar>& locked() const { return locked_; }

  const ConvergenceTest<Scalar>& convergence() const { return convergence_; }
  const Settings& settings() const { return settings_; }  // with the present effort
  Index dimension() const { return space_.dimension(); }

  // Whether the space is still a Krylov space, for which solves must be in double precision.
  bool is_krylov() const { return krylov_; }

  // Drops all but the locked vectors, so that fresh ones start a Krylov space.
  void begin_krylov_space();

  // Clears the rounding that the projections have gathered, and gathers less from now on.
  void reproject();

 private:
  bool follow_scale();
  void rebuild(Metric metric, ConstView<Scalar> locked_vectors);
  std::vector<Scalar> scaled_vector(ConstView<Scalar> vector, double value, View<Scalar> spare);
  bool coarsen_scale(const std::vector<RitzPair<Scalar>>& pairs,
                     const std::vector<Quality>& qualities, const Aim& aim);
  void forget_ritz_pairs();
  bool looks_converged(const RitzPair<Scalar>& pair, const Aim& aim) const;
  Index lookahead() const { return krylov_ ? settings_.krylov_lookahead : settings_.lookahead; }
  void expand();
  void make_room(Index incoming);
  void restart();
  void reserve_columns(Index count);
  std::vector<RitzPair<Scalar>> rayleigh_ritz(const Aim& aim);
  std::vector<RitzPair<Scalar>> pick_promising(std::vector<RitzPair<Scalar>> candidates,
                                               const Aim& aim);
  void refine(std::vector<RitzPair<Scalar>>& pairs, const Aim& aim);
  std::vector<Quality> form_residuals(std::span<RitzPair<Scalar>> pairs);
  std::vector<Quality> assess(std::vector<RitzPair<Scalar>>& pairs);
  void find_shared_residuals(const std::vector<RitzPair<Scalar>>& pairs, const Aim& aim);
  std::vector<double> lock_converged(std::vector<RitzPair<Scalar>> pairs,
                                     std::vector<Quality> qualities, const Aim& aim);
  Gaps gaps(const RitzPair<Scalar>& pair, double radius, const Aim& aim) const;

  const OrientedProblem<Scalar>& problem_;
  Bounds stretch_;
  Settings usual_settings_;
  Settings settings_;
  std::uint64_t seed_;
  Statistics& statistics_;
  MetricChooser<Scalar> metrics_;
  SearchSpace<Scalar> space_;
  Expansion<Scalar> expansion_;
  ProjectedProblem<Scalar> projected_;
  ConvergenceTest<Scalar> convergence_;
  LockedPairs<Scalar> locked_;

  std::vector<RitzPair<Scalar>> active_;  // X^act
  std::vector<Quality> qualities_;
  Block<Scalar> vectors_;    // of the active pairs
  Block<Scalar> residuals_;  // likewise
  Matrix<Scalar> previous_;  // the last iteration's active vectors, which with X^act span P

  std::vector<RitzPair<Scalar>> passed_over_;  // solved Ritz pairs, neither active nor locked
  std::vector<double> rough_values_;           // the estimates, infinite where solved
  bool can_restart_ = false;                   // the Ritz pairs are those of the present space

  bool krylov_;
  std::optional<SharedResiduals<Scalar>> shared_;

  double shift_ = 0;
  int depth_;
  int iterations_without_lock_ = 0;
  Interval sought_ = {-kInfinity, kInfinity};  // no eigenvalue outside this is still sought
  double last_rounding_ = 0;                   // of the latest pair near convergence
  bool drifted_ = false;
};

}  // namespace plmr
