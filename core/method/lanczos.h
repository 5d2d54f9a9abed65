#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/count/shifted_inverse.h"
#include "core/method/krylov_run.h"
#include "core/subspace/krylov_basis.h"
#include "core/subspace/linearization.h"

namespace plmr {

// Which eigenvalues an iteration prefers: those nearest the target, on one side of it or on both.
struct Focus {
  double target = 0;
  int side = 0;

  // Infinite on the wrong side.
  double distance(double value) const {
    if (side == 0) return std::abs(value - target);
    return side * (value - target) > 0 ? side * (value - target) : kInfinity;
  }
};

struct LanczosShape {
  Index block = 1;
  Index wanted = 1;
  Index basis = 2;  // the most columns between restarts

  Index columns() const { return basis + 2 * block; }
};

// Block Lanczos with thick restarts on a linearization's operator S. With the basis V and the
// newest block Q it keeps S V = V H + Q C.
template <class Scalar>
class Lanczos final : public KrylovRun<Scalar> {
 public:
  // Works at the inverse's present shift, and restores that whenever it has moved.
  Lanczos(ShiftedInverse<Scalar>& inverse, const Linearization<Scalar>& form, Focus focus,
          LanczosShape shape, bool refined_solves, double tolerance, std::uint64_t seed);

  // Starts from approximate eigenvectors, and locks those whose backward error is within half the
  // tolerance. Needs a mass.
  void start_from(const std::vector<View<const Scalar>>& guesses);

  // Without a mass: starts from sums of such vectors, which have these values.
  void start_near(const std::vector<View<const Scalar>>& guesses,
                  const std::vector<double>& values);

  // False if the space cannot grow.
  bool step();

  // In the order of the focus. Empty while the basis is shorter than the number wanted.
  const std::vector<RitzValue>& ritz_values() const override { return ritz_values_; }

  bool begin(Interval reach, Index block, Index most_columns) override;
  bool grow(Index columns) override;
  void form_vectors(std::span<const RitzValue> chosen, View<Scalar> vectors) override;

  const LanczosShape& shape() const { return shape_; }

  // A wider block finds more copies of a multiple eigenvalue.
  void reshape(LanczosShape shape) { shape_ = shape; }

  // The vectors of the chosen Ritz values, in their order, within the basis and so valid
  // until the next step.
  View<const Scalar> vectors(const std::function<bool(const RitzValue&)>& is_chosen);

 private:
  Index newest() const { return basis_.size() - projected_.rows(); }
  void apply_inverse(ConstView<Scalar> from, View<Scalar> to);
  void add_start_vectors(Index count, ConstView<Scalar> guesses = {});
  void expand();
  void decompose();
  void restart(const std::vector<Index>& places);
  std::vector<Index> places_to_keep(std::vector<Index> first) const;
  bool lock_dominant();
  void begin_again(const std::vector<Index>& to_lock, const std::vector<Index>& to_blend);
  void purify(double sign);

  ShiftedInverse<Scalar>& inverse_;
  double shift_;
  Precision precision_;
  const Linearization<Scalar>& form_;
  Focus focus_;
  LanczosShape shape_;
  bool refined_solves_;
  double tolerance_;
  std::uint64_t seed_;
  KrylovBasis<Scalar> basis_;  // [V Q]
  Matrix<Scalar> projected_;   // H
  Matrix<Scalar> couplings_;   // C
  std::vector<bool> locked_;   // columns of V that are taken as eigenvectors
  Index recent_ = 0;           // S Q has its large shares in the columns from here on
  int steps_ = 0;              // since the recurrence last began
  Index purified_ = 0;         // columns that vectors() has changed

  std::vector<double> thetas_;  // the eigenvalues of H
  Matrix<Scalar> coordinates_;  // and its eigenvectors
  std::vector<RitzValue> ritz_values_;
};

}  // namespace plmr
