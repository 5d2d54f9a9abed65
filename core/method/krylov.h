#pragma once

#include <optional>

#include "core/extract/projected_problem.h"

// While all vectors of a linear problem's space come from exact solves on one starting block, it is
// a rational Krylov space: the residuals of its Ritz pairs share as few directions as that block
// has columns, whatever the shifts and restarts. A solve on those directions serves every pair at
// once.
namespace plmr {

// Those directions. They are taken from all Ritz pairs, as rounding blurs the small residuals.
template <class Scalar>
class SharedResiduals {
 public:
  // None if there are more than `most`.
  static std::optional<SharedResiduals> find(const OrientedProblem<Scalar>& problem,
                                             const SearchSpace<Scalar>& space,
                                             const ProjectedProblem<Scalar>& projected, Index most);

  Index size() const { return directions_.cols(); }

  // Whether most of this pair's residual lies along them, so that it will fall.
  bool serves(const RitzPair<Scalar>& pair) const;

  // The space may have grown since find(). `work` has twice the columns of `residuals`.
  void form(View<Scalar> residuals, View<Scalar> work, Statistics& statistics) const;

 private:
  SharedResiduals(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space)
      : problem_(&problem), space_(&space) {}

  const OrientedProblem<Scalar>* problem_;
  const SearchSpace<Scalar>* space_;
  Matrix<Scalar> directions_;   // orthonormal, as the space's sketches see them
  Matrix<Scalar> coordinates_;  // [Y Z], such that T(0) U Y + T' U Z spans them
};

// Deflation takes locked vectors for exact. These are the Ritz vectors as they would be without
// that, to first order, so that their residuals have no part along the locked vectors.
template <class Scalar>
Matrix<Scalar> decoupled(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                         const Matrix<Scalar>& vectors, const Matrix<Scalar>& locked);

// When to begin a Krylov space anew, after rounding or a repair has ended one. That costs some
// iterations, so the wait doubles while each is soon lost.
class KrylovSchedule {
 public:
  explicit KrylovSchedule(Index block) : worthwhile_(kWorthwhileBlocks * block) {}

  // To be asked while there is none, with the eigenvalues found and those still sought.
  bool is_due(Index found, Index missing);

 private:
  static constexpr Index kWorthwhileBlocks = 6;

  Index worthwhile_;  // eigenvalues that repay a beginning
  Index began_at_ = 0;
  Index wait_ = 0;
  std::optional<Index> due_at_;
};

}  // namespace plmr
