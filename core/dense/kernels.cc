#include "core/dense/kernels.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <vector>

#include "core/dense/primitives.h"
#include "core/dense/scratch.h"
#include "core/dense/threads.h"

namespace plmr {
namespace {

// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
std::uint64_t scramble(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

// Less work than this, in multiplications, is over before another thread has woken.
constexpr Index kLeastSharedWork = Index{1} << 17;

// Cuts the rows of a long block into ranges for the threads. The ranges go by the shape alone, so
// that sums do not depend on the number of threads.
template <class Scalar>
Index rows_per_task(Index rows, Index work_per_row) {
  constexpr Index kLeastRows = 2048 / kParts<Scalar>;
  constexpr Index kMostTasks = 64;
  const Index wanted =
      std::max(rows / kMostTasks, kLeastSharedWork / std::max<Index>(work_per_row, 1));
  return (wanted / kLeastRows + 1) * kLeastRows;
}

// For work whose result does not depend on the ranges.
template <class Scalar, class Task>
void share_rows(Index rows, Index work_per_row, const Task& task) {
  Team& team = KernelThreads::team();
  if (team.size() == 1) return task(0, rows);
  team.run_ranges(rows, rows_per_task<Scalar>(rows, work_per_row),
                  [&](Index first, Index end) { task(first, end - first); });
}

template <class Task>
void share_columns(Index rows, Index cols, const Task& task) {
  if (rows * cols >= kLeastSharedWork) return KernelThreads::team().run(cols, task);
  for (Index k = 0; k < cols; ++k) task(k);
}

template <class Scalar>
void multiply_shared(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result,
                     Update update) {
  share_rows<Scalar>(left.rows, left.cols * right.cols, [&](Index first, Index rows) {
    primitives<Scalar>().multiply(left.block(first, 0, rows, left.cols), right,
                                  result.block(first, 0, rows, result.cols), update);
  });
}

}  // namespace

template <class Scalar>
void adjoint_multiply(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result) {
  const auto multiply = primitives<Scalar>().adjoint_multiply;
  const Index size = left.cols * right.cols;
  // The partial results stay far smaller than the blocks.
  const Index length =
      rows_per_task<Scalar>(left.rows, size) * (1 + std::min(left.cols, right.cols) / 128);
  if (left.rows < 2 * length || size == 0) return multiply(left, right, result);
  std::vector<Scalar> parts((left.rows + length - 1) / length * size);
  KernelThreads::team().run_ranges(left.rows, length, [&](Index first, Index end) {
    multiply(left.block(first, 0, end - first, left.cols),
             right.block(first, 0, end - first, right.cols),
             {&parts[first / length * size], left.cols, right.cols, left.cols});
  });
  for (Index part = size; part < std::ssize(parts); part += size) {
    primitives<Scalar>().add_scaled(size, 1, &parts[part], parts.data());
  }
  copy<Scalar>({parts.data(), left.cols, right.cols, left.cols}, result);
}

template <class Scalar>
void multiply(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result) {
  multiply_shared(left, right, result, Update::kAssign);
}

template <class Scalar>
void multiply_subtract(ConstView<Scalar> left, ConstView<Scalar> right, View<Scalar> result) {
  multiply_shared(left, right, result, Update::kSubtract);
}

template <class Scalar>
void multiply_in_place(View<Scalar> block, ConstView<Scalar> right, Index first) {
  share_rows<Scalar>(block.rows, right.rows * right.cols, [&](Index top, Index rows) {
    primitives<Scalar>().multiply_in_place(block.block(top, 0, rows, block.cols), right, first);
  });
}

template <class Scalar>
void copy(ConstView<Scalar> from, View<Scalar> to) {
  if (from.rows == 0 || (from.data == to.data && from.stride == to.stride)) return;
  // In this order, columns may move within a block.
  const bool backwards = std::less<const Scalar*>()(from.data, to.data);
  for (Index k = 0; k < from.cols; ++k) {
    const Index col = backwards ? from.cols - 1 - k : k;
    std::memmove(to.column(col), from.column(col), from.rows * sizeof(Scalar));
  }
}

template <class Scalar>
void scale_columns(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to) {
  const auto scale = primitives<Scalar>().scale;
  share_columns(from.rows, from.cols,
                [&](Index k) { scale(from.rows, factors[k], from.column(k), to.column(k)); });
}

template <class Scalar>
void add_scaled_columns(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to) {
  const auto add = primitives<Scalar>().add_scaled;
  share_columns(from.rows, from.cols,
                [&](Index k) { add(from.rows, factors[k], from.column(k), to.column(k)); });
}

template <class Scalar>
void scale_rows(ConstView<Scalar> from, std::span<const double> factors, View<Scalar> to) {
  const auto weigh = primitives<Scalar>().weigh;
  share_columns(from.rows, from.cols,
                [&](Index k) { weigh(from.rows, factors.data(), from.column(k), to.column(k)); });
}

template <class Scalar>
void column_dots(View<const Scalar> left, ConstView<Scalar> right, std::span<double> result) {
  const auto dot = primitives<Scalar>().real_dot;
  share_columns(left.rows, left.cols,
                [&](Index k) { result[k] = dot(left.rows, left.column(k), right.column(k)); });
}

template <class Scalar>
void squared_norms(View<const Scalar> block, std::span<const double> weights,
                   std::span<double> result) {
  if (weights.empty()) return column_dots(block, block, result);
  const auto squares = primitives<Scalar>().weighted_squares;
  share_columns(block.rows, block.cols,
                [&](Index k) { result[k] = squares(block.rows, weights.data(), block.column(k)); });
}

template <class Scalar>
void fold_rows(ConstView<Scalar> block, std::span<const double> weights, View<Scalar> result) {
  if (result.rows == 0) return;
  const auto fold = primitives<Scalar>().fold;
  // A stretch of the weights stays in the first cache while the columns pass.
  const Index stretch = std::max<Index>(1024 / result.rows, 1) * result.rows;
  for (Index k = 0; k < block.cols; ++k) std::fill_n(result.column(k), result.rows, Scalar(0));
  for (Index row = 0; row < block.rows; row += stretch) {
    for (Index k = 0; k < block.cols; ++k) {
      fold(std::min(stretch, block.rows - row), &weights[row], &block(row, k), result.rows,
           result.column(k));
    }
  }
}

template <class Scalar>
void fill_random(std::uint64_t seed, View<Scalar> block) {
  const View<double> parts = as_real(block);
  std::uint64_t state = scramble(seed);
  for (Index k = 0; k < parts.cols; ++k) {
    for (Index i = 0; i < parts.rows; ++i) {
      state += 0x9e3779b97f4a7c15;
      // An odd integer of 53 bits and a sign: never zero, never an end.
      const std::int64_t odd = (static_cast<std::int64_t>(scramble(state)) >> 10) | 1;
      parts(i, k) = static_cast<double>(odd) * 0x1p-53;
    }
  }
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE_KERNELS(S)                                                          \
  template void adjoint_multiply<S>(ConstView<S>, ConstView<S>, View<S>);                    \
  template void multiply<S>(ConstView<S>, ConstView<S>, View<S>);                            \
  template void multiply_subtract<S>(ConstView<S>, ConstView<S>, View<S>);                   \
  template void multiply_in_place<S>(View<S>, ConstView<S>, Index);                          \
  template void copy<S>(ConstView<S>, View<S>);                                              \
  template void scale_columns<S>(ConstView<S>, std::span<const double>, View<S>);            \
  template void add_scaled_columns<S>(ConstView<S>, std::span<const double>, View<S>);       \
  template void scale_rows<S>(ConstView<S>, std::span<const double>, View<S>);               \
  template void column_dots<S>(View<const S>, ConstView<S>, std::span<double>);              \
  template void squared_norms<S>(View<const S>, std::span<const double>, std::span<double>); \
  template void fold_rows<S>(ConstView<S>, std::span<const double>, View<S>);                \
  template void fill_random<S>(std::uint64_t, View<S>);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE_KERNELS(double)
PLMR_INSTANTIATE_KERNELS(Complex)

}  // namespace plmr
