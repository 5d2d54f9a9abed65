#pragma once

#include <Eigen/Core>
#include <span>
#include <type_traits>
#include <vector>

#include "core/dense/kernels.h"

// Matrices of the search space's order. Products go through our kernels, because Eigen's own are
// fixed at compile time to the oldest x86-64.
namespace plmr {

template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <class Dense>
auto view(Dense&& dense) {
  using Entry = std::remove_reference_t<decltype(*dense.data())>;
  return View<Entry>{dense.data(), dense.rows(), dense.cols(), dense.outerStride()};
}

template <class Left, class Right>
Matrix<typename Left::Scalar> product(const Left& left, const Right& right) {
  using Scalar = typename Left::Scalar;
  Matrix<Scalar> result(left.rows(), right.cols());
  multiply<Scalar>(view(left), view(right), view(result));
  return result;
}

// left* right
template <class Left, class Right>
Matrix<typename Left::Scalar> adjoint_product(const Left& left, const Right& right) {
  using Scalar = typename Left::Scalar;
  Matrix<Scalar> result(left.cols(), right.cols());
  adjoint_multiply<Scalar>(view(left), view(right), view(result));
  return result;
}

// basis* hermitian basis
template <class Scalar, class Basis>
Matrix<Scalar> congruence(const Matrix<Scalar>& hermitian, const Basis& basis) {
  return adjoint_product(basis, product(hermitian, basis));
}

template <class Scalar>
Matrix<Scalar> combination(const std::vector<Matrix<Scalar>>& matrices,
                           std::span<const double> factors) {
  Matrix<Scalar> sum = factors[0] * matrices[0];
  for (std::size_t j = 1; j < matrices.size(); ++j) {
    if (factors[j] != 0) sum += factors[j] * matrices[j];
  }
  return sum;
}

template <class Scalar>
Matrix<Scalar> pick_columns(const Matrix<Scalar>& matrix, std::span<const Index> columns) {
  Matrix<Scalar> picked(matrix.rows(), std::ssize(columns));
  for (Index k = 0; k < picked.cols(); ++k) picked.col(k) = matrix.col(columns[k]);
  return picked;
}

template <class Scalar, class More>
void append_columns(Matrix<Scalar>& matrix, const More& more) {
  matrix.conservativeResize(more.rows(), matrix.cols() + more.cols());
  matrix.rightCols(more.cols()) = more;
}

// The same vectors in a basis that has since been extended to `rows` vectors.
template <class Scalar>
void pad_rows(Matrix<Scalar>& matrix, Index rows) {
  Matrix<Scalar> padded = Matrix<Scalar>::Zero(rows, matrix.cols());
  padded.topRows(matrix.rows()) = matrix;
  matrix.swap(padded);
}

}  // namespace plmr
