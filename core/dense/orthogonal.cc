#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/modulus.h"
#include "core/dense/norm.h"
#include "core/dense/primitives.h"
#include "core/dense/small.h"

namespace plmr {
namespace {

// Replaces a column by the u whose reflector I - u u* leaves only its first entry, and returns
// that.
template <class Scalar>
Scalar make_reflector(View<Scalar> column) {
  // Outside this range, squares lose digits or overflow.
  constexpr double kLeastSquares = 1e-280;
  const Primitives<Scalar>& loops = primitives<Scalar>();
  double squares = loops.real_dot(column.rows, column.data, column.data);
  double scale = 1;
  if (!(squares > kLeastSquares && squares < 1 / kLeastSquares)) {
    scale = unit_scale<Scalar>(column);
    loops.scale(column.rows, scale, column.data, column.data);
    squares = loops.real_dot(column.rows, column.data, column.data);
    if (squares == 0) return 0;
  }
  const double norm = std::sqrt(squares);
  const Scalar head = column(0, 0);
  const Scalar target = phase_of(head) * norm;
  const double factor = 1 / std::sqrt(squares + norm * modulus(head));
  loops.scale(column.rows, factor, column.data, column.data);
  column(0, 0) = (head + target) * factor;
  return -target / scale;
}

// Leaves the triangular factor in `matrix`, with zeros below, and shows each reflector to `keep`.
template <class Scalar, class Keep>
void householder_qr(View<Scalar> matrix, Keep keep) {
  thread_local Scratch space;
  auto* const products = space.array<Scalar>(matrix.cols);
  for (Index k = 0; k < std::min(matrix.rows, matrix.cols); ++k) {
    const View<Scalar> u = matrix.block(k, k, matrix.rows - k, 1);
    const View<Scalar> rest = matrix.block(k, k + 1, u.rows, matrix.cols - k - 1);
    const Scalar pivot = make_reflector(u);
    adjoint_multiply<Scalar>(rest, u, {products, rest.cols, 1, rest.cols});
    std::transform(products, products + rest.cols, products, conjugate<Scalar>);
    multiply_subtract<Scalar>(u, {products, 1, rest.cols, 1}, rest);
    keep(k, u.data);
    std::fill_n(u.data, u.rows, Scalar(0));
    u(0, 0) = pivot;
  }
}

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

template <class Scalar>
void unitary_factor(ConstView<Scalar> columns, View<Scalar> q) {
  thread_local Scratch copy_space;
  thread_local Scratch reflector_space;
  thread_local Scratch adjoint_space;
  const Index count = std::min(columns.cols, q.cols);
  const View<Scalar> work = copy_space.matrix<Scalar>(q.rows, count);
  copy(columns.columns(0, count), work);
  const Planes<Scalar> vectors(reflector_space, q.rows, count);
  householder_qr(work, [&](Index k, const Scalar* u) {
    for (Index i = k; i < q.rows; ++i) vectors.set(i, k, u[i - k]);
  });
  const Planes<Scalar> adjoint(adjoint_space, q.cols, q.rows);
  for (Index k = 0; k < q.cols; ++k) adjoint.set(k, k, 1);
  primitives<Scalar>().reflect_rows(adjoint, {vectors, count, 0}, true);
  for (Index k = 0; k < q.cols; ++k) {
    for (Index i = 0; i < q.rows; ++i) q(i, k) = conjugate(adjoint.get(k, i));
  }
}

// Each panel of rows is factored in cache, under the triangle of those before it.
template <class Scalar>
void triangular_factor(View<Scalar> block, View<Scalar> r) {
  const Index order = block.cols;
  const Index panel = std::max<Index>(512 / kParts<Scalar>, 4 * order);
  thread_local Scratch space;
  const View<Scalar> stack = space.matrix<Scalar>(std::min(block.rows, order + panel), order);
  Index held = 0;
  for (Index row = 0; row < block.rows && order > 0;) {
    const Index rows = std::min(stack.rows - held, block.rows - row);
    copy(block.block(row, 0, rows, order), stack.block(held, 0, rows, order));
    householder_qr(stack.block(0, 0, held + rows, order), [](Index, const Scalar*) {});
    held = std::min(order, held + rows);
    row += rows;
  }
  for (Index j = 0; j < order; ++j) {
    for (Index i = 0; i < order; ++i) r(i, j) = i < held ? stack(i, j) : Scalar(0);
  }
}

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

template void unitary_factor(ConstView<double>, View<double>);
template void unitary_factor(ConstView<Complex>, View<Complex>);
template void triangular_factor(View<double>, View<double>);
template void triangular_factor(View<Complex>, View<Complex>);
template void right_singular_vectors(View<double>, View<double>, std::span<double>);
template void right_singular_vectors(View<Complex>, View<Complex>, std::span<double>);

}  // namespace plmr
