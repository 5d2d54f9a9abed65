#include "core/sparse/operator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/kernels.h"
#include "core/dense/modulus.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

template <class Scalar>
class IdentityOperator final : public StoredOperator<Scalar> {
 public:
  explicit IdentityOperator(const HermitianMatrix<Scalar>& matrix)
      : StoredOperator<Scalar>(matrix), multiple_(std::real(matrix.values[0])) {}

  double identity_multiple() const override { return multiple_; }

 private:
  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    for (Index k = 0; k < block.cols; ++k) {
      const double factor = factors == nullptr ? multiple_ : multiple_ * factors[k];
      const auto update = factors == nullptr ? scale_columns<Scalar> : add_scaled_columns<Scalar>;
      update(block.columns(k, 1), {&factor, 1}, result.columns(k, 1));
    }
  }

  double multiple_;
};

template <class Scalar>
bool is_identity_multiple(const HermitianMatrix<Scalar>& matrix) {
  if (matrix.order == 0 || std::ssize(matrix.values) != matrix.order) return false;
  for (Index i = 0; i < matrix.order; ++i) {
    if (matrix.column_starts[i] != i || matrix.rows[i] != i) return false;
    if (matrix.values[i] != matrix.values[0]) return false;
  }
  return true;
}

}  // namespace

template <class Scalar>
void Operator<Scalar>::add_scaled(ConstView<Scalar> block, std::span<const double> factors,
                                  View<Scalar> sum) const {
  Block<Scalar> product(block.rows, block.cols);
  apply(block, product.view());
  add_scaled_columns(product.view(), factors, sum);
}

template <class Scalar>
double one_norm(const HermitianMatrix<Scalar>& matrix) {
  double norm = 0;
  for (Index column = 0; column < matrix.order; ++column) {
    double sum = 0;
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      sum += modulus(matrix.values[at]);
    }
    norm = std::max(norm, sum);
  }
  return norm;
}

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> make_operator(
    std::shared_ptr<const HermitianMatrix<Scalar>> matrix) {
  if (is_identity_multiple(*matrix)) return std::make_shared<IdentityOperator<Scalar>>(*matrix);
  for (const auto storage :
       {submatrix_storage<Scalar>, dense_storage<Scalar>, diagonal_storage<Scalar>}) {
    if (auto action = storage(*matrix)) return action;
  }
  return row_storage(std::move(matrix));
}

template class Operator<double>;
template class Operator<Complex>;
template double one_norm(const HermitianMatrix<double>&);
template double one_norm(const HermitianMatrix<Complex>&);
template std::shared_ptr<const Operator<double>> make_operator(SharedMatrix<double>);
template std::shared_ptr<const Operator<Complex>> make_operator(SharedMatrix<Complex>);

}  // namespace plmr
