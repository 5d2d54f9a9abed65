// left right for long columns: one pass over `left`, a panel of rows at a time.
#if defined(PLMR_DENSE_COMBINATIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_COMBINATIONS_INL_H
#undef PLMR_DENSE_COMBINATIONS_INL_H
#else
#define PLMR_DENSE_COMBINATIONS_INL_H
#endif

#include <array>
#include <utility>

#include "core/dense/lanes-inl.h"
#include "core/dense/primitives.h"
#include "core/dense/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// The largest tile of the result that fits the registers, in vectors and in real columns.
inline constexpr Index kSumVectors = kManyRegisters ? 4 : 2;
inline constexpr Index kSumCols = 6;

// Doubles of a column in a panel: long enough to stream, and the result's panel stays in cache.
inline constexpr Index kSumPanel = 512;

// All lengths and strides count doubles.
struct SumTile {
  Index rows;
  Index depth;
  const double* left;
  Index left_stride;
  const double* right;
  Index right_stride;
  double* result;
  Index result_stride;
  Update update;
  Index lookahead;  // from an entry of `left` to one to fetch meanwhile; zero for none
};

// A complex column of `right` acts as two real ones, whose sums are joined at the end.
template <Index kWidth, Index kVectors, Index kCols>
void sum_tile(const SumTile& tile) {
  Vector sums[kCols * kWidth][kVectors];
  PLMR_UNROLL for (auto& column : sums) { PLMR_UNROLL for (Vector& sum : column) sum = zero(); }
  const Index last_rows = tile.rows - (kVectors - 1) * kLanes;
  const Mask last_mask = first_lanes(last_rows);
  const double* left = tile.left;
  const double* right = tile.right;
  const auto step = [&]() HWY_ATTR __attribute__((always_inline)) {
    Vector entries[kVectors];
    PLMR_UNROLL for (Index i = 0; i + 1 < kVectors; ++i) entries[i] = load(left + i * kLanes);
    entries[kVectors - 1] = load_masked(left + (kVectors - 1) * kLanes, last_mask);
    PLMR_UNROLL for (Index j = 0; j < kCols * kWidth; ++j) {
      const Vector factor = broadcast(right[j / kWidth * tile.right_stride + j % kWidth]);
      PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
        sums[j][i] = hn::MulAdd(entries[i], factor, sums[j][i]);
      }
    }
    left += tile.left_stride;
    right += kWidth;
  };
  const double* const right_end = right + tile.depth * kWidth;
  if (tile.lookahead != 0) {
    while (right != right_end) {
      PLMR_UNROLL for (Index i = 0; i < kVectors * kLanes; i += 8) {
        __builtin_prefetch(left + tile.lookahead + i, 0, 2);
      }
      step();
    }
  }
  while (right != right_end) step();

  const bool assign = tile.update == Update::kAssign;
  const Vector sign = broadcast(tile.update == Update::kSubtract ? -1 : 1);
  const Index result_stride = tile.result_stride;
  double* column = tile.result;
  PLMR_UNROLL for (Index j = 0; j < kCols; ++j, column += result_stride) {
    PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
      Vector sum = sums[j * kWidth][i];
      if constexpr (kWidth == 2) sum += times_i(sums[2 * j + 1][i]);
      const Index rows = i + 1 < kVectors ? kLanes : last_rows;
      if (!assign) sum = hn::MulAdd(sign, sum, load(column + i * kLanes, rows));
      store(sum, column + i * kLanes, rows);
    }
  }
}

template <Index kWidth, Index... kShapes>
constexpr auto sum_tiles(std::integer_sequence<Index, kShapes...> /*shapes*/) {
  return std::array{&sum_tile<kWidth, kShapes % kSumVectors + 1, kShapes / kSumVectors + 1>...};
}

// Updates `result` by left right, with `left` small enough for the second cache.
template <class Scalar>
void sum_chunk(View<const double> left, View<const double> right, View<double> result,
               Update update, Index lookahead) {
  constexpr Index kWidth = kParts<Scalar>;
  constexpr Index kCols = kSumCols / kWidth;
  static constexpr auto kTiles =
      sum_tiles<kWidth>(std::make_integer_sequence<Index, kSumVectors * kCols>());
  // Tiles of nearly equal width, since a narrow one waits for its loads.
  const Index tiles = (right.cols + kCols - 1) / kCols;
  const Index narrow = tiles == 1 ? right.cols : right.cols / tiles;
  const Index wide_cols = (right.cols - narrow * tiles) * (narrow + 1);
  for (Index i = 0; i < left.rows; i += kSumVectors * kLanes) {
    const Index rows = std::min(kSumVectors * kLanes, left.rows - i);
    for (Index j = 0; j < right.cols;) {
      const Index cols = j < wide_cols ? narrow + 1 : narrow;
      kTiles[(cols - 1) * kSumVectors + (rows - 1) / kLanes](
          {rows, left.cols, left.data + i, left.stride, right.column(j), right.stride,
           &result(i, j), result.stride, update, j == 0 ? lookahead : 0});
      j += cols;
    }
  }
}

template <class Scalar>
void sum_plainly(View<const Scalar> left, View<const Scalar> right, View<Scalar> result,
                 Update update) {
  for (Index j = 0; j < right.cols; ++j) {
    if (update == Update::kAssign) std::fill_n(result.column(j), result.rows, Scalar(0));
    for (Index k = 0; k < left.cols; ++k) {
      const Scalar factor = update == Update::kSubtract ? -right(k, j) : right(k, j);
      for (Index i = 0; i < left.rows; ++i) result(i, j) += left(i, k) * factor;
    }
  }
}

// One panel, in chunks of columns: the processor streams only so many at once. A wide result
// spends longer on each column, and gains more from fewer passes over itself.
template <class Scalar>
void sum_panel(View<const Scalar> left, View<const Scalar> right, View<Scalar> result,
               Update update, bool streaming) {
  if constexpr (kParts < Scalar >> kLanes) {
    sum_plainly(left, right, result, update);
  } else {
    const Index most = streaming && right.cols * kParts<Scalar> <= 24 ? 16 : 96;
    const Index chunks = std::max<Index>((left.cols + most - 1) / most, 1);
    const Index depth = chunks == 1 ? left.cols : (left.cols + chunks - 1) / chunks;
    Index k = 0;
    do {
      const Index cols = std::min(depth, left.cols - k);
      const Index next = k + cols < left.cols ? cols * left.stride : left.rows - k * left.stride;
      sum_chunk<Scalar>(as_real(left.columns(k, cols)),
                        as_real(right.block(k, 0, cols, right.cols)), as_real(result), update,
                        streaming ? next * kParts<Scalar> : 0);
      if (update == Update::kAssign) update = Update::kAdd;
      k += cols;
    } while (k < left.cols);
  }
}

template <class Scalar>
void multiply(View<const Scalar> left, View<const Scalar> right, View<Scalar> result,
              Update update) {
  if (right.cols == 0) return;
  constexpr Index kPanel = kSumPanel / kParts<Scalar>;
  for (Index row = 0; row < left.rows; row += kPanel) {
    const Index rows = std::min(kPanel, left.rows - row);
    sum_panel(left.block(row, 0, rows, left.cols), right, result.block(row, 0, rows, right.cols),
              update, left.rows > kPanel);
  }
}

template <class Scalar>
void multiply_in_place(View<Scalar> block, View<const Scalar> right, Index first) {
  if (right.cols == 0) return;
  // A wide panel is shorter, so that it fits the second cache along with its result.
  const Index panel = kSumPanel / kParts<Scalar> / (right.cols > 24 ? 4 : 1);
  thread_local Scratch space;
  const View<Scalar> sums = space.matrix<Scalar>(std::min(panel, block.rows), right.cols);
  for (Index row = 0; row < block.rows; row += panel) {
    const Index rows = std::min(panel, block.rows - row);
    sum_panel<Scalar>(block.block(row, 0, rows, right.rows), right,
                      sums.block(0, 0, rows, right.cols), Update::kAssign, block.rows > panel);
    for (Index j = 0; j < right.cols; ++j)
      std::copy_n(sums.column(j), rows, &block(row, first + j));
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
