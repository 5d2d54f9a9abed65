// left* right for long columns: one pass over `left`, a panel of rows at a time.
#if defined(PLMR_DENSE_INNER_PRODUCTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_INNER_PRODUCTS_INL_H
#undef PLMR_DENSE_INNER_PRODUCTS_INL_H
#else
#define PLMR_DENSE_INNER_PRODUCTS_INL_H
#endif

#include <algorithm>
#include <array>
#include <utility>

#include "core/dense/lanes-inl.h"
#include "core/dense/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// The largest tiles of the result that fit the registers. With sixteen of those, blocks of four
// columns need the second shape.
inline constexpr Index kDotRows = kManyRegisters ? 6 : 4;
inline constexpr Index kDotCols = kManyRegisters ? 4 : 3;
inline constexpr Index kWideDotRows = kManyRegisters ? 6 : 3;
inline constexpr Index kWideDotCols = 4;

// A panel of `right` stays in the first cache while `left` passes. From main memory it pays to
// fetch the next tile meanwhile, which needs the room of a shorter panel.
inline constexpr Index kStreamedPanel = 128;
inline constexpr Index kCachedPanel = 256;
inline constexpr Index kNarrowPanel = 512;

HWY_INLINE Index dot_panel(const View<const double>& left, Index right_cols) {
  if (right_cols <= kWideDotCols && !kManyRegisters) return kNarrowPanel;
  return exceeds_cache(left) ? kStreamedPanel : kCachedPanel;
}

struct DotTile {
  Index length;
  const double* left;
  Index left_stride;
  const double* right;
  Index right_stride;
  double* result;
  Index result_stride;
  Index lookahead;  // from an entry of `left` to one to fetch meanwhile; zero for none
};

template <Index kRows, Index kCols>
void add_dot_tile(const DotTile& tile) {
  Vector sums[kRows][kCols];
  PLMR_UNROLL for (auto& row : sums) { PLMR_UNROLL for (Vector& sum : row) sum = zero(); }
  const auto step = [&](Index at, Index left) HWY_ATTR __attribute__((always_inline)) {
    const auto from_left = [&](Index i) HWY_ATTR __attribute__((always_inline)) {
      return load(tile.left + i * tile.left_stride + at, left);
    };
    const auto from_right = [&](Index j) HWY_ATTR __attribute__((always_inline)) {
      return load(tile.right + j * tile.right_stride + at, left);
    };
    // The shorter side stays in registers while the longer passes.
    constexpr bool kHoldsLeft = kRows < kCols;
    constexpr Index kHeld = std::min(kRows, kCols);
    Vector held[kHeld];
    PLMR_UNROLL for (Index h = 0; h < kHeld; ++h) {
      held[h] = kHoldsLeft ? from_left(h) : from_right(h);
    }
    PLMR_UNROLL for (Index p = 0; p < kRows + kCols - kHeld; ++p) {
      const Vector passing = kHoldsLeft ? from_right(p) : from_left(p);
      PLMR_UNROLL for (Index h = 0; h < kHeld; ++h) {
        Vector& sum = kHoldsLeft ? sums[h][p] : sums[p][h];
        sum = hn::MulAdd(passing, held[h], sum);
      }
    }
  };
  Index at = 0;
  if (tile.lookahead != 0) {
    for (; at + kLineDoubles <= tile.length; at += kLineDoubles) {
      PLMR_UNROLL for (Index i = 0; i < kRows; ++i) {
        __builtin_prefetch(tile.left + tile.lookahead + i * tile.left_stride + at);
      }
      PLMR_UNROLL for (Index i = 0; i < kLineDoubles; i += kLanes) step(at + i, kLanes);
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

template <Index kCols, Index... kShapes>
constexpr auto dot_tiles(std::integer_sequence<Index, kShapes...> /*shapes*/) {
  return std::array{&add_dot_tile<kShapes / kCols + 1, kShapes % kCols + 1>...};
}

template <Index kRows, Index kCols>
HWY_INLINE void add_dot_tiles(const View<const double>& left, Index row,
                              const View<const double>& right, const View<double>& result) {
  static constexpr auto kTiles =
      dot_tiles<kCols>(std::make_integer_sequence<Index, kRows * kCols>());
  for (Index i = 0; i < left.cols; i += kRows) {
    const Index rows = std::min(kRows, left.cols - i);
    Index lookahead = 0;
    if (exceeds_cache(left)) {
      lookahead = i + rows < left.cols ? rows * left.stride : right.rows - i * left.stride;
    }
    for (Index j = 0; j < right.cols; j += kCols) {
      const Index cols = std::min(kCols, right.cols - j);
      kTiles[(rows - 1) * kCols + cols - 1]({right.rows, &left(row, i), left.stride,
                                             right.column(j), right.stride, &result(i, j),
                                             result.stride, j == 0 ? lookahead : 0});
    }
  }
}

// result += left^T right, for the panel of `left` from `row` on and the matching rows of `right`.
HWY_INLINE void add_dot_panel(const View<const double>& left, Index row,
                              const View<const double>& right, const View<double>& result) {
  if (right.cols % kWideDotCols == 0 && right.cols % kDotCols != 0) {
    return add_dot_tiles<kWideDotRows, kWideDotCols>(left, row, right, result);
  }
  add_dot_tiles<kDotRows, kDotCols>(left, row, right, result);
}

HWY_INLINE void clear(const View<double>& matrix) {
  for (Index j = 0; j < matrix.cols; ++j) std::fill_n(matrix.column(j), matrix.rows, 0.0);
}

inline void adjoint_multiply(const View<const double>& left, const View<const double>& right,
                             const View<double>& result) {
  clear(result.block(0, 0, left.cols, right.cols));
  const Index panel = dot_panel(left, right.cols);
  for (Index row = 0; row < left.rows; row += panel) {
    add_dot_panel(left, row, right.block(row, 0, std::min(panel, left.rows - row), right.cols),
                  result);
  }
}

// Fills `pairs` with x and -i x for each column x.
HWY_INLINE void pair_with_rotated(const View<const double>& columns, const View<double>& pairs) {
  for (Index j = 0; j < columns.cols; ++j) {
    const double* from = columns.column(j);
    double* same = pairs.column(2 * j);
    double* rotated = pairs.column(2 * j + 1);
    const Index rows = columns.rows;
    for (Index i = 0; i < rows; i += kLanes) {
      const Vector entries = load(from + i, rows - i);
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
inline void adjoint_multiply(const View<const Complex>& complex_left,
                             const View<const Complex>& complex_right,
                             const View<Complex>& result) {
  const View<const double> left = as_real(complex_left);
  const View<const double> right = as_real(complex_right);
  thread_local Scratch pair_space;
  thread_local Scratch part_space;
  const Index panel = dot_panel(left, 2 * right.cols);
  const auto pairs = pair_space.matrix<double>(std::min(panel, left.rows), 2 * right.cols);
  const auto parts = part_space.matrix<double>(left.cols, 2 * right.cols);
  clear(parts);
  for (Index row = 0; row < left.rows; row += panel) {
    const Index rows = std::min(panel, left.rows - row);
    pair_with_rotated(right.block(row, 0, rows, right.cols), pairs);
    add_dot_panel(left, row, pairs.block(0, 0, rows, pairs.cols), parts);
  }
  for (Index j = 0; j < right.cols; ++j) {
    for (Index i = 0; i < left.cols; ++i) result(i, j) = {parts(i, 2 * j), parts(i, 2 * j + 1)};
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
