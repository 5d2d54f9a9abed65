#pragma once

#include <memory>
#include <span>

#include "core/sparse/operator.h"

// The kinds of storage that make_operator() chooses from. Each factory returns null if its kind
// does not suit the matrix.
namespace plmr {

template <class Scalar>
using SharedMatrix = std::shared_ptr<const HermitianMatrix<Scalar>>;

template <class Scalar>
class StoredOperator : public Operator<Scalar> {
 public:
  explicit StoredOperator(const HermitianMatrix<Scalar>& matrix)
      : order_(matrix.order), norm_(one_norm(matrix)) {}

  Index order() const final { return order_; }
  double norm() const final { return norm_; }

  void apply(ConstView<Scalar> block, View<Scalar> product) const final {
    multiply_into(block, nullptr, product);
  }
  void add_scaled(ConstView<Scalar> block, std::span<const double> factors,
                  View<Scalar> sum) const final {
    if (block.cols > 0) multiply_into(block, factors.data(), sum);
  }

 private:
  // As add_scaled(), or as apply() if `factors` is null.
  virtual void multiply_into(View<const Scalar> block, const double* factors,
                             View<Scalar> result) const = 0;

  Index order_;
  double norm_;
};

// Most entries lie on well-filled diagonals: stencils and bands.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> diagonal_storage(const HermitianMatrix<Scalar>& matrix);

// A large share of the entries is there.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> dense_storage(const HermitianMatrix<Scalar>& matrix);

// Few rows hold entries: dampers, springs and boundary terms.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> submatrix_storage(const HermitianMatrix<Scalar>& matrix);

// Suits any matrix, and needs no copy of it.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> row_storage(SharedMatrix<Scalar> matrix);

}  // namespace plmr
