#pragma once

#include <optional>
#include <vector>

#include "core/count/census.h"
#include "core/subspace/inner_product.h"

namespace plmr {

// A problem as an operator S with the eigenvalues 1 / (lambda - shift), which is self-adjoint in a
// semidefinite inner product.
//
//   a pencil with a mass B:        S x = -T(shift)^-1 T' x, in B
//   a pencil with T(c) definite:   the same S, in T(c)
//   a quadratic with T(c) definite, and its leading matrix Q semidefinite with the other sign:
//     S [x; y] = [u; x + s u],  u = -T(shift)^-1 ((T'(c) + s Q) x + Q y),  s = shift - c,
//     in diag(T(c), -Q). An eigenvector has y = (lambda - c) x.
template <class Scalar>
class Linearization {
 public:
  // For the eigenvalues of that type in a slice's domain. None for any other problem. May count at
  // the domain's end.
  static std::optional<Linearization> of(int type, Interval domain, Census<Scalar>& census);

  const Problem<Scalar>& problem() const { return *problem_; }
  int type() const { return type_; }
  bool has_mass() const { return !centre_; }
  Index parts() const { return std::ssize(products_); }
  Index rows() const { return parts() * problem_->order(); }

  // The problem's own vectors in a block of ours.
  View<const Scalar> leading_part(View<const Scalar> block) const { return part(block, 0); }

  // Ours for an approximate eigenpair of the problem, with a length of one.
  void lift(ConstView<Scalar> vector, double value, View<Scalar> lifted) const;

  // It refers to this linearization.
  InnerProduct<Scalar> inner_product() const;

  void apply_product(ConstView<Scalar> block, View<Scalar> image) const;

  // to = S from, at the inverse's present shift
  void apply(ShiftedInverse<Scalar>& inverse, bool refined, ConstView<Scalar> from,
             View<Scalar> to) const;

 private:
  Linearization(const Problem<Scalar>& problem, int type) : problem_(&problem), type_(type) {}

  template <class Entry>
  View<Entry> part(View<Entry> block, Index which) const {
    return block.block(which * problem_->order(), 0, problem_->order(), block.cols);
  }

  const Problem<Scalar>* problem_;
  int type_;
  std::optional<double> centre_;
  std::vector<counting::Combination> products_;  // the inner product of each part
  counting::Combination slopes_;                 // at the centre
  counting::Combination leading_;
};

}  // namespace plmr
