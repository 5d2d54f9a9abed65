#include <algorithm>
#include <cmath>
#include <utility>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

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

// Reflectors are applied this many at a time, and made in the same way from groups of the next
// size.
constexpr Index kWideGroup = 16;
constexpr Index kNarrowGroup = 4;

// rest = H_last ... H_0 rest, as matrix products. Reflector k takes u_k times
// c_k = u_k* rest - the sum over j < k of (u_k* u_j) c_j.
template <class Scalar>
void reflect_columns(View<Scalar> reflectors_then_rest, Index count) {
  const View<Scalar> reflectors = reflectors_then_rest.columns(0, count);
  const View<Scalar> rest = reflectors_then_rest.columns(count, reflectors_then_rest.cols - count);
  if (rest.cols == 0) return;
  thread_local Scratch space;
  const View<Scalar> work = space.matrix<Scalar>(count, 2 * (count + rest.cols));
  const View<Scalar> gram = work.columns(0, count);
  const View<Scalar> products = work.columns(count, rest.cols);
  if (count == 1) {
    // The kernel is quicker with the many columns on the left.
    const View<Scalar> row = {work.data, 1, rest.cols, 1};
    adjoint_multiply<Scalar>(rest, reflectors, {row.data, rest.cols, 1, rest.cols});
    std::transform(row.data, row.data + rest.cols, row.data, conjugate<Scalar>);
    return multiply_subtract(reflectors, row, rest);
  }
  adjoint_multiply(reflectors, reflectors_then_rest, work.columns(0, count + rest.cols));
  const View<Scalar> inverse = work.columns(count + rest.cols, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < count; ++i) {
      Scalar sum = i == j ? 1 : 0;
      for (Index k = j; k < i; ++k) sum -= gram(i, k) * inverse(k, j);
      inverse(i, j) = sum;
    }
  }
  const View<Scalar> factors = work.columns(2 * count + rest.cols, rest.cols);
  multiply(inverse, products, factors);
  multiply_subtract(reflectors, factors, rest);
}

// Replaces the first `count` columns by their reflectors, zero above the diagonal, and applies them
// to the others. The first `count` rows of the triangular factor go to `r`, from its diagonal on.
template <class Scalar>
void householder_qr(View<Scalar> matrix, Index count, View<Scalar> r) {
  const Index group = count > kWideGroup ? kWideGroup : count > kNarrowGroup ? kNarrowGroup : 1;
  for (Index k = 0; k < count; k += group) {
    const Index size = std::min(group, count - k);
    if (size == 1) {
      r(k, k) = make_reflector(matrix.block(k, k, matrix.rows - k, 1));
    } else {
      householder_qr(matrix.block(k, k, matrix.rows - k, size), size, r.block(k, k, size, size));
    }
    // Zeros stand in for the finished rows, so that the columns stay aligned.
    const Index top = k / kWidestVector * kWidestVector;
    reflect_columns(matrix.block(top, k, matrix.rows - top, matrix.cols - k), size);
    for (Index j = k + size; j < matrix.cols; ++j) {
      for (Index i = k; i < k + size; ++i) r(i, j) = std::exchange(matrix(i, j), Scalar(0));
    }
  }
}

// Takes a panel of new rows into the triangle `r`. They lie in `stack` under kWideGroup spare rows,
// in which each group of the triangle's rows meets them in turn.
template <class Scalar>
void absorb_panel(View<Scalar> stack, View<Scalar> r) {
  for (Index k = 0; k < r.cols; k += kWideGroup) {
    const Index size = std::min(kWideGroup, r.cols - k);
    const View<Scalar> active = stack.columns(k, r.cols - k);
    const View<Scalar> rows = r.block(k, k, size, active.cols);
    for (Index j = 0; j < active.cols; ++j) {
      for (Index i = 0; i < kWideGroup; ++i) active(i, j) = i < size ? rows(i, j) : Scalar(0);
    }
    householder_qr(active.columns(0, size), size, rows);
    reflect_columns(active, size);
    copy(active.block(0, size, size, active.cols - size), rows.columns(size, active.cols - size));
  }
}

// The tails of decaying vectors underflow, and many processors are very slow on subnormal numbers.
class FlushSubnormals {
#if defined(__x86_64__)
 public:
  FlushSubnormals() { _mm_setcsr(saved_ | kFlushBits); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushBits = 0x8040;  // in results and in operands
  unsigned saved_ = _mm_getcsr();
#endif
};

}  // namespace

template <class Scalar>
void unitary_factor(ConstView<Scalar> columns, View<Scalar> q) {
  thread_local Scratch copy_space;
  thread_local Scratch reflector_space;
  thread_local Scratch adjoint_space;
  const Index count = std::min(columns.cols, q.cols);
  const View<Scalar> work = copy_space.matrix<Scalar>(q.rows, 2 * count);
  copy(columns.columns(0, count), work);
  householder_qr(work.columns(0, count), count, work.columns(count, count));
  const Planes<Scalar> vectors(reflector_space, q.rows, count);
  for (Index k = 0; k < count; ++k) {
    for (Index i = k; i < q.rows; ++i) vectors.set(i, k, work(i, k));
  }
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
  constexpr Index kPanelBytes = Index{640} << 10;
  [[maybe_unused]] const FlushSubnormals flush;
  const Index order = block.cols;
  if (order == 0) return;
  const Index fitting = kPanelBytes / (order * Index{sizeof(Scalar)});
  const Index panel = padded_length(std::clamp<Index>(fitting, 128, 1024 / kParts<Scalar>));
  for (Index j = 0; j < order; ++j) std::fill_n(r.column(j), order, Scalar(0));
  const Index first_rows = std::min(block.rows, std::max(panel, order));
  householder_qr(block.block(0, 0, first_rows, order), std::min(first_rows, order), r);
  thread_local Scratch space;
  for (Index row = first_rows; row < block.rows; row += panel) {
    const Index rows = std::min(panel, block.rows - row);
    const View<Scalar> stack = space.matrix<Scalar>(kWideGroup + rows, order);
    copy(block.block(row, 0, rows, order), stack.block(kWideGroup, 0, rows, order));
    absorb_panel(stack, r);
  }
}

template void unitary_factor(ConstView<double>, View<double>);
template void unitary_factor(ConstView<Complex>, View<Complex>);
template void triangular_factor(View<double>, View<double>);
template void triangular_factor(View<Complex>, View<Complex>);

}  // namespace plmr
