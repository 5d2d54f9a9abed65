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
std::vector<double> real_dots(const Matrix<Scalar>& left, const Matrix<Scalar>& right) {
  std::vector<double> dots(left.cols());
  column_dots<Scalar>(view(left), view(right), dots);
  return dots;
}

template <class Scalar>
std::vector<Matrix<Scalar>> products(const std::vector<Matrix<Scalar>>& matrices,
                                     const Matrix<Scalar>& right) {
  std::vector<Matrix<Scalar>> result;
  result.reserve(matrices.size());
  for (const Matrix<Scalar>& matrix : matrices) result.push_back(product(matrix, right));
  return result;
}

// Column k of the sum of factors[j] matrices[j].
template <class Scalar>
Matrix<Scalar> combined_column(const std::vector<Matrix<Scalar>>& matrices,
                               std::span<const double> factors, Index k) {
  Matrix<Scalar> sum = factors[0] * matrices[0].col(k);
  for (std::size_t j = 1; j < matrices.size(); ++j) sum += factors[j] * matrices[j].col(k);
  return sum;
}

// y* G_j y for column k of `vectors`, given the images G_j vectors.
template <class Scalar>
std::vector<double> forms_of(const Matrix<Scalar>& vectors,
                             const std::vector<Matrix<Scalar>>& images, Index k) {
  std::vector<double> forms;
  forms.reserve(images.size());
  for (const auto& image : images) forms.push_back(std::real(vectors.col(k).dot(image.col(k))));
  return forms;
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
