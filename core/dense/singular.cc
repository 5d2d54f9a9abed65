#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/modulus.h"
#include "core/dense/norm.h"
#include "core/dense/small.h"

namespace plmr {
namespace {

// Makes columns i and j of the top half of `stack` orthogonal, by a rotation of the whole columns.
// False if they were so already.
template <class Scalar>
bool jacobi_rotate(View<Scalar> stack, Index i, Index j) {
  // In a matrix of norm near one, a column with a smaller square is as good as zero.
  constexpr double kLeastSquare = 1e-200;
  const Index order = stack.cols;
  const View<Scalar> pair = {stack.column(i), stack.rows, 2, (j - i) * stack.stride};
  Scalar gram[4];
  adjoint_multiply<Scalar>(pair.block(0, 0, order, 2), pair.block(0, 0, order, 2), {gram, 2, 2, 2});
  const double first = std::real(gram[0]);
  const double second = std::real(gram[3]);
  const double coupling = modulus(gram[2]);
  const double noise = kEpsilon * std::sqrt(static_cast<double>(order));
  if (std::min(first, second) < kLeastSquare) return false;
  if (!(coupling > noise * std::sqrt(first) * std::sqrt(second))) return false;
  const double cotangent = (second - first) / (2 * coupling);
  const double tangent = 1 / (cotangent + std::copysign(std::hypot(1, cotangent), cotangent));
  const double c = 1 / std::sqrt(1 + tangent * tangent);
  const Scalar s = c * tangent * phase_of(gram[2]);
  const Scalar rotation[4] = {c, -conjugate(s), s, c};
  multiply_in_place<Scalar>(pair, {rotation, 2, 2, 2}, 0);
  return true;
}

}  // namespace

// One-sided Jacobi on the triangular factor. The eigenvectors of the Gram matrix start it so well
// that it has only the small singular values to put right.
template <class Scalar>
void right_singular_vectors(View<Scalar> matrix, View<Scalar> vectors, std::span<double> values) {
  constexpr int kMostSweeps = 60;  // convergence is quadratic: a handful are enough
  const Index order = matrix.cols;
  Block<Scalar> triangle(order, order);
  triangular_factor(matrix, triangle.view());
  const double scale = unit_scale<Scalar>(triangle.view());
  scale_columns(triangle.view(), std::vector<double>(order, scale), triangle.view());

  Block<Scalar> stack(2 * order, order);
  const View<Scalar> images = stack.view().block(0, 0, order, order);
  const View<Scalar> basis = stack.view().block(order, 0, order, order);
  std::vector<double> squares(order);
  adjoint_multiply(triangle.view(), triangle.view(), basis);
  if (!hermitian_eigen(basis, squares)) {
    std::fill_n(values.begin(), order, std::nan(""));
    return copy(basis, vectors);
  }
  multiply(triangle.view(), basis, images);
  bool rotated = true;
  for (int sweep = 0; sweep < kMostSweeps && rotated; ++sweep) {
    rotated = false;
    for (Index j = order - 1; j > 0; --j) {
      for (Index i = j - 1; i >= 0; --i) rotated = jacobi_rotate(stack.view(), i, j) || rotated;
    }
  }

  squared_norms<Scalar>(images, {}, squares);
  std::vector<Index> ascending(order);
  std::iota(ascending.begin(), ascending.end(), 0);
  std::ranges::sort(ascending, {}, [&](Index k) { return squares[k]; });
  for (Index k = 0; k < order; ++k) {
    values[k] = std::sqrt(squares[ascending[k]]) / scale;
    copy(basis.columns(ascending[k], 1), vectors.columns(k, 1));
  }
}

template void right_singular_vectors(View<double>, View<double>, std::span<double>);
template void right_singular_vectors(View<Complex>, View<Complex>, std::span<double>);

}  // namespace plmr
