#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/count/shifted_inverse.h"
#include "core/method/krylov_run.h"
#include "core/subspace/sketched_space.h"

namespace plmr {

// Block Arnoldi for any smooth T. Within the reach, T is a polynomial P_0 + z P_1 + ... + z^d P_d
// in z = (lambda - shift) / unit, to rounding. Its companion operator
//
//   S [y_0; ...; y_(d-1)] = [-P_0^-1 (P_1 y_0 + ... + P_d y_(d-1)); y_0; ...; y_(d-2)]
//
// has the eigenvalues 1 / z, and makes only one new part in each product. So all parts of all
// vectors lie in one space of as many long columns as there were solves, and the vectors are kept
// as coordinates in it. That is the two-level orthogonal Arnoldi method.
template <class Scalar>
class CompactArnoldi final : public KrylovRun<Scalar> {
 public:
  CompactArnoldi(ShiftedInverse<Scalar>& inverse, std::uint64_t seed);

  bool begin(Interval reach, Index block, Index most_columns) override;
  bool grow(Index columns) override;
  const std::vector<RitzValue>& ritz_values() const override { return ritz_values_; }
  void form_vectors(std::span<const RitzValue> chosen, View<Scalar> vectors) override;

 private:
  struct VaryingTerm {
    const Operator<Scalar>* action;
    double at_shift;
    std::vector<double> coefficients;  // of z, z^2, ...
  };

  bool fit_polynomials();
  void balance_parts();
  void drop_one_product();
  std::vector<double> row_weights() const;
  View<Scalar> part(View<Scalar> block, Index which, Index rows) const;
  bool add_block(ConstView<Scalar> block);
  bool expand();
  void decompose();
  void separate_copies();
  void measure_ritz_vectors();

  ShiftedInverse<Scalar>& inverse_;
  const Problem<Scalar>& problem_;
  std::uint64_t seed_;
  double shift_ = 0;
  Precision precision_ = Precision::kDouble;
  Interval reach_;
  double unit_ = 1;
  std::vector<VaryingTerm> terms_;
  std::vector<double> own_shares_;  // of T(shift) itself in P_1, P_2, ..., which needs no product
  Index degree_ = 0;
  Index capacity_ = 0;  // of the space, and the length of each part's coordinates

  SketchedSpace<Scalar> space_;
  std::optional<KrylovBasis<Scalar>> coordinates_;  // of [V Q], with S V = [V Q] H
  Matrix<Scalar> hessenberg_;                       // H
  Index recent_ = 0;         // S Q has its large shares in the columns from here on
  View<const Scalar> sums_;  // for each term, the sum of the parts of Q that it multiplies
  Block<Scalar> solved_;
  bool is_exhausted_ = false;

  Matrix<Scalar> ritz_vectors_;  // in V
  std::vector<RitzValue> ritz_values_;
};

}  // namespace plmr
