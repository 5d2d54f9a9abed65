#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>

#include "core/dense/block.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr {

// What becomes of column k of a product.
struct Scaling {
  const double* factors = nullptr;  // null for all ones
  bool add = false;                 // to the result, instead of replacing it

  double factor(Index k) const { return factors == nullptr ? 1 : factors[k]; }
};

// A Hermitian matrix known by its products. Every method may be called from many threads at once.
template <class Scalar>
class Operator {
 public:
  virtual ~Operator() = default;

  virtual Index order() const = 0;

  // The 1-norm, or an estimate of it.
  virtual double norm() const = 0;

  // product = A block. Here and below, the two views must not overlap.
  virtual void apply(ConstView<Scalar> block, View<Scalar> product) const = 0;

  // sum(:, k) += factors[k] A block(:, k)
  virtual void add_scaled(ConstView<Scalar> block, std::span<const double> factors,
                          View<Scalar> sum) const;

  // The multiple of the identity that this is, or zero if it is none.
  virtual double identity_multiple() const { return 0; }

  // The rows that hold entries, if they are a small share of all rows; otherwise empty.
  virtual std::span<const std::int32_t> support() const { return {}; }

  // Memory held beyond the matrix that it was made from.
  virtual std::size_t bytes() const { return 0; }

  // For combine(): a storage may split A into a part that it applies a panel of rows at a time, and
  // a rest. This adds or assigns rows first .. end - 1 of the scaled product with the first part,
  // or returns false if there is none.
  virtual bool multiply_panel(Index /*first*/, Index /*end*/, ConstView<Scalar> /*block*/,
                              Scaling /*scaling*/, View<Scalar> /*result*/) const {
    return false;
  }
  virtual void add_rest(ConstView<Scalar> block, std::span<const double> factors,
                        View<Scalar> sum) const {
    add_scaled(block, factors, sum);
  }
};

template <class Scalar>
struct ScaledOperator {
  const Operator<Scalar>* action = nullptr;
  std::span<const double> factors;  // one for each column
};

// result(:, k) = the sum of factors[k] A block(:, k) over the terms. Identities, diagonals, bands
// and stencils share one pass over the block and the result.
template <class Scalar>
void combine(std::type_identity_t<std::span<const ScaledOperator<Scalar>>> terms,
             ConstView<Scalar> block, View<Scalar> result);

// The largest sum of a column's absolute values.
template <class Scalar>
double one_norm(const HermitianMatrix<Scalar>& matrix);

template <class Scalar>
std::size_t matrix_bytes(const HermitianMatrix<Scalar>& matrix) {
  return matrix.column_starts.size() * sizeof(Index) +
         matrix.values.size() * (sizeof(Scalar) + sizeof(std::int32_t));
}

// Picks the storage whose products are quickest: identity, a few diagonals, rows, or dense.
template <class Scalar>
std::shared_ptr<const Operator<Scalar>> make_operator(
    std::shared_ptr<const HermitianMatrix<Scalar>> matrix);

}  // namespace plmr
