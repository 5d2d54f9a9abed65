// left* right for long columns: one pass over `left`, a panel of rows at a time.
#if defined(PLMR_DENSE_INNER_PRODUCTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_INNER_PRODUCTS_INL_H
#undef PLMR_DENSE_INNER_PRODUCTS_INL_H
#else
#define PLMR_DENSE_INNER_PRODUCTS_INL_H
#endif

#include <array>
#include <utility>

#include "core/dense/lanes-inl.h"
#include "core/dense/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// The largest tile of the result that fits the registers.
inline constexpr Index kDotRows = kManyRegisters ? 6 : 4;
inline constexpr Index kDotCols = kManyRegisters ? 4 : 3;

// A tile's columns of this length stay in the first cache while `right` passes.
inline constexpr Index kDotPanel = 512;

struct DotTile {
  Index length;
  const double* left;
  Index left_stride;
  const double* right;
  Index right_stride;
  double* result;
  Index result_stride;
  const double* upcoming;  // columns like `left`, to fetch meanwhile; or null
};

template <Index kRows, Index kCols>
void add_dot_tile(const DotTile& tile) {
  Vector sums[kRows][kCols];
  PLMR_UNROLL for (auto& row : sums) { PLMR_UNROLL for (Vector& sum : row) sum = zero(); }
  const auto step = [&](Index at, Index left) HWY_ATTR __attribute__((always_inline)) {
    Vector right[kCols];
    PLMR_UNROLL for (Index j = 0; j < kCols; ++j) {
      right[j] = load(tile.right + j * tile.right_stride + at, left);
    }
    PLMR_UNROLL for (Index i = 0; i < kRows; ++i) {
      const Vector entries = load(tile.left + i * tile.left_stride + at, left);
      PLMR_UNROLL for (Index j = 0; j < kCols; ++j) {
        sums[i][j] = hn::MulAdd(entries, right[j], sums[i][j]);
      }
    }
  };
  Index at = 0;
  if (tile.upcoming != nullptr) {
    for (; at + kLanes <= tile.length; at += kLanes) {
      PLMR_UNROLL for (Index i = 0; i < kRows; ++i) {
        __builtin_prefetch(tile.upcoming + i * tile.left_stride + at, 0, 2);
      }
      step(at, kLanes);
    }
  }
  for (; at + kLanes <= tile.length; at += kLanes) step(at, kLanes);
  if (at < tile.length) step(at, tile.length - at);

  PLMR_UNROLL for (Index j = 0; j < kCols; ++j) {
    double* column = tile.result + j * tile.result_stride;
    PLMR_UNROLL for (Index i = 0; i + 1 < kRows; i += 2) {
      add_lane_sums(sums[i][j], sums[i + 1][j], column + i);
    }
    if (kRows % 2 == 1) column[kRows - 1] += sum_lanes(sums[kRows - 1][j]);
  }
}

template <Index... kShapes>
constexpr auto dot_tiles(std::integer_sequence<Index, kShapes...> /*shapes*/) {
  return std::array{&add_dot_tile<kShapes / kDotCols + 1, kShapes % kDotCols + 1>...};
}

// result += left^T right for one panel. `more_rows` says that another follows below it.
inline void add_dot_panel(View<const double> left, View<const double> right, View<double> result,
                          bool more_rows) {
  static constexpr auto kTiles =
      dot_tiles(std::make_integer_sequence<Index, kDotRows * kDotCols>());
  for (Index i = 0; i < left.cols; i += kDotRows) {
    const Index rows = std::min(kDotRows, left.cols - i);
    const double* upcoming = nullptr;
    if (more_rows) upcoming = i + rows < left.cols ? left.column(i + rows) : left.data + left.rows;
    for (Index j = 0; j < right.cols; j += kDotCols) {
      const Index cols = std::min(kDotCols, right.cols - j);
      kTiles[(rows - 1) * kDotCols + cols - 1]({left.rows, left.column(i), left.stride,
                                                right.column(j), right.stride, &result(i, j),
                                                result.stride, j == 0 ? upcoming : nullptr});
    }
  }
}

inline void clear(View<double> matrix) {
  for (Index j = 0; j < matrix.cols; ++j) std::fill_n(matrix.column(j), matrix.rows, 0.0);
}

inline void adjoint_multiply(View<const double> left, View<const double> right,
                             View<double> result) {
  clear(result);
  for (Index row = 0; row < left.rows; row += kDotPanel) {
    const Index rows = std::min(kDotPanel, left.rows - row);
    add_dot_panel(left.block(row, 0, rows, left.cols), right.block(row, 0, rows, right.cols),
                  result, row + rows < left.rows);
  }
}

// Fills `pairs` with x and -i x for each column x.
inline void pair_with_rotated(View<const double> columns, View<double> pairs) {
  for (Index j = 0; j < columns.cols; ++j) {
    const double* from = columns.column(j);
    double* same = pairs.column(2 * j);
    double* rotated = pairs.column(2 * j + 1);
    for (Index i = 0; i < columns.rows; i += kLanes) {
      const Vector entries = load(from + i, columns.rows - i);
      store(entries, same + i);
#if HWY_TARGET == HWY_SCALAR
      rotated[i ^ 1] = i % 2 == 0 ? -from[i] : from[i];
#else
      store(hn::Neg(times_i(entries)), rotated + i);
#endif
    }
  }
}

// On interleaved parts, Re v* x is the real dot product of v and x, and Im v* x that of v and -i x.
inline void adjoint_multiply(View<const Complex> complex_left, View<const Complex> complex_right,
                             View<Complex> result) {
  const View<const double> left = as_real(complex_left);
  const View<const double> right = as_real(complex_right);
  thread_local Scratch pair_space;
  thread_local Scratch part_space;
  const auto pairs = pair_space.matrix<double>(std::min(kDotPanel, left.rows), 2 * right.cols);
  const auto parts = part_space.matrix<double>(left.cols, 2 * right.cols);
  clear(parts);
  for (Index row = 0; row < left.rows; row += kDotPanel) {
    const Index rows = std::min(kDotPanel, left.rows - row);
    pair_with_rotated(right.block(row, 0, rows, right.cols), pairs);
    add_dot_panel(left.block(row, 0, rows, left.cols), pairs, parts, row + rows < left.rows);
  }
  for (Index j = 0; j < right.cols; ++j) {
    for (Index i = 0; i < left.cols; ++i) result(i, j) = {parts(i, 2 * j), parts(i, 2 * j + 1)};
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
