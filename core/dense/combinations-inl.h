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

// A narrow result leaves room for a taller tile, which hides the latency of its sums.
inline constexpr Index kNarrowSumVectors = kManyRegisters ? 4 : 3;
inline constexpr Index kNarrowSumCols = 4;

inline constexpr Index kSumRows = kSumVectors * kLanes;

inline constexpr Index kSumLookahead = std::max<Index>(kSumRows, 16);

// A tile's rows of this many columns stay in the first cache while the columns of `right` pass.
inline constexpr Index kSumDepth = 128;

// Doubles of a column in a panel, whose result waits in cache for the next columns or to be moved.
inline constexpr Index kSumPanel = 256;

// Columns come from main memory at full speed only a few at a time, and in long stretches. A narrow
// result can afford to be loaded and stored for each few.
inline constexpr Index kStreamedDepth = 8;
inline constexpr Index kStreamedCols = 16;
inline constexpr Index kStreamedRows = 3072;

// All lengths and strides count doubles.
struct SumTile {
  Index rows;
  Index repeats;  // full tiles, one below the other
  Index depth;
  const double* left;
  Index left_stride;
  const double* right;
  Index right_stride;
  double* result;
  Index result_stride;
  Update update;
  Index lookahead;  // rows of `left` to fetch ahead, as the processor cannot follow many columns
};

// A complex column of `right` acts as two real ones, whose sums are joined at the end.
template <Index kWidth, Index kVectors, Index kCols>
HWY_INLINE void sum_tile(const SumTile& tile, Index row) {
  Vector sums[kCols * kWidth][kVectors];
  PLMR_UNROLL for (auto& column : sums) { PLMR_UNROLL for (Vector& sum : column) sum = zero(); }
  const Index last_rows = tile.rows - (kVectors - 1) * kLanes;
  const Mask last_mask = first_lanes(last_rows);
  const double* left = tile.left + row;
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
  if (tile.lookahead > 0) {
    while (right != right_end) {
      PLMR_UNROLL for (Index i = 0; i < kVectors * kLanes; i += kLineDoubles) {
        __builtin_prefetch(left + tile.lookahead + i);
      }
      step();
    }
  }
  while (right != right_end) step();

  const bool assign = tile.update == Update::kAssign;
  const Vector sign = broadcast(tile.update == Update::kSubtract ? -1 : 1);
  const Index result_stride = tile.result_stride;
  double* column = tile.result + row;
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

template <Index kWidth, Index kVectors, Index kCols>
void sum_tiles(const SumTile& tile) {
  for (Index k = 0; k < tile.repeats; ++k) {
    sum_tile<kWidth, kVectors, kCols>(tile, k * kVectors * kLanes);
  }
}

template <Index kWidth, Index kVectors, Index... kShapes>
constexpr auto sum_tile_table(std::integer_sequence<Index, kShapes...> /*shapes*/) {
  return std::array{&sum_tiles<kWidth, kShapes % kVectors + 1, kShapes / kVectors + 1>...};
}

template <Index kWidth, Index kVectors, Index kCols>
void sum_chunk(const View<const double>& left, const View<const double>& right,
               const View<double>& result, Update update, Index lookahead) {
  constexpr Index kRows = kVectors * kLanes;
  static constexpr auto kTiles =
      sum_tile_table<kWidth, kVectors>(std::make_integer_sequence<Index, kVectors * kCols>());
  for (Index i = 0; i < left.rows;) {
    const Index rows = std::min(kRows, left.rows - i);
    // A shallow tile is over too soon to be called on its own.
    const Index most = right.cols <= kCols ? left.rows : left.cols <= kStreamedDepth ? 8 : 1;
    const Index repeats = std::clamp<Index>((left.rows - i) / kRows, 1, most);
    for (Index j = 0; j < right.cols;) {
      // The last two tiles are of equal width, since a narrow one waits for its loads.
      const Index rest = right.cols - j;
      const Index cols = rest <= kCols ? rest : std::min(kCols, (rest + 1) / 2);
      kTiles[(cols - 1) * kVectors + (rows - 1) / kLanes](
          {rows, repeats, left.cols, left.data + i, left.stride, right.column(j), right.stride,
           &result(i, j), result.stride, update, j == 0 ? lookahead : 0});
      j += cols;
    }
    i += repeats * rows;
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

template <class Scalar>
HWY_INLINE void sum_panel(const View<const Scalar>& left, const View<const Scalar>& right,
                          const View<Scalar>& result, Update update, Index lookahead) {
  constexpr Index kWidth = kParts<Scalar>;
  if constexpr (kWidth > kLanes) {
    sum_plainly(left, right, result, update);
  } else {
    Index k = 0;
    do {
      const Index rest = left.cols - k;
      const Index depth = rest <= kSumDepth ? rest : std::min(kSumDepth, (rest + 1) / 2);
      const Index cols = right.cols * kWidth;
      const bool is_narrow =
          cols <= kNarrowSumCols || (cols == 2 * kNarrowSumCols && !kManyRegisters);
      (is_narrow
           ? sum_chunk<kWidth, kNarrowSumVectors, kNarrowSumCols / kWidth>
           : sum_chunk<kWidth, kSumVectors, kSumCols / kWidth>)(as_real(left.columns(k, depth)),
                                                                as_real(right.block(k, 0, depth,
                                                                                    right.cols)),
                                                                as_real(result), update, lookahead);
      if (update == Update::kAssign) update = Update::kAdd;
      k += depth;
    } while (k < left.cols);
  }
}

template <class Scalar>
void multiply_streamed(const View<const Scalar>& left, const View<const Scalar>& right,
                       const View<Scalar>& result, Update update) {
  constexpr Index kPanel = kStreamedRows / kParts<Scalar>;
  for (Index row = 0; row < left.rows; row += kPanel) {
    const Index rows = std::min(kPanel, left.rows - row);
    for (Index k = 0; k < left.cols; k += kStreamedDepth) {
      const Index depth = std::min(kStreamedDepth, left.cols - k);
      sum_panel(left.block(row, k, rows, depth), right.block(k, 0, depth, right.cols),
                result.block(row, 0, rows, right.cols),
                k > 0 && update == Update::kAssign ? Update::kAdd : update, 3 * kSumLookahead);
    }
  }
}

template <class Scalar>
void multiply(const View<const Scalar>& left, const View<const Scalar>& right,
              const View<Scalar>& result, Update update) {
  if (exceeds_cache(as_real(left)) && left.cols > 3 * kStreamedDepth &&
      right.cols * kParts<Scalar> <= kStreamedCols) {
    return multiply_streamed(left, right, result, update);
  }
  constexpr Index kPanel = kSumPanel / kParts<Scalar>;
  const Index panel = left.cols <= kSumDepth ? left.rows : kPanel;
  for (Index row = 0; row < left.rows; row += panel) {
    const Index rows = std::min(panel, left.rows - row);
    sum_panel(left.block(row, 0, rows, left.cols), right, result.block(row, 0, rows, right.cols),
              update, left.rows > kPanel ? kSumLookahead : 0);
  }
}

template <class Scalar>
void multiply_in_place(const View<Scalar>& block, const View<const Scalar>& right, Index first) {
  // A single tile has read all of its rows before it writes them.
  const bool one_tile = right.cols * kParts<Scalar> <= kSumCols && right.rows <= kSumDepth;
  const View<const Scalar> left = block.columns(0, right.rows);
  const View<Scalar> result = block.columns(first, right.cols);
  const Index lookahead = block.rows > kSumPanel ? kSumLookahead : 0;
  if (first >= right.rows) return multiply<Scalar>(left, right, result, Update::kAssign);
  if (one_tile && kParts<Scalar> <= kLanes) {
    return sum_panel<Scalar>(left, right, result, Update::kAssign, lookahead);
  }
  constexpr Index kPanel = 2 * kSumRows / kParts<Scalar>;
  thread_local Scratch space;
  const View<Scalar> sums = space.matrix<Scalar>(kPanel, right.cols);
  for (Index row = 0; row < block.rows; row += kPanel) {
    const Index rows = std::min(kPanel, block.rows - row);
    sum_panel<Scalar>(block.block(row, 0, rows, right.rows), right,
                      sums.block(0, 0, rows, right.cols), Update::kAssign, lookahead);
    const View<double> from = as_real(sums.block(0, 0, rows, right.cols));
    const View<double> to = as_real(block.block(row, first, rows, right.cols));
    for (Index j = 0; j < from.cols; ++j) {
      for (Index i = 0; i < from.rows; i += kLanes)
        store(load(&from(i, j)), &to(i, j), from.rows - i);
    }
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
