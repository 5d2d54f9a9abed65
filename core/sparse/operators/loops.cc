// Highway includes this file once for each instruction set.
#include "core/sparse/operators/loops.h"

#include <cmath>

#include "core/dense/scratch.h"
#include "core/dense/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sparse/operators/loops.cc"
#include <hwy/foreach_target.h>

#include "core/dense/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// Rows within one tile. `left` of them remain from `row` on, which matters only for one vector.
template <Index kVectors>
HWY_INLINE void diagonal_rows(std::span<const Diagonal> diagonals, Index row, Index left,
                              const double* column, Vector factor, bool add, double* result) {
  Vector sums[kVectors];
  PLMR_UNROLL for (Vector& sum : sums) sum = zero();
  const std::size_t tile = static_cast<std::size_t>(row) / kDiagonalTile;
  for (const Diagonal& diagonal : diagonals) {
    const double* x = column + (row + diagonal.offset);
    const double constant = diagonal.constants[tile];
    if (std::isnan(constant)) {
      const double* entries = diagonal.values + (row + diagonal.shift);
      PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
        sums[i] = hn::MulAdd(load(entries + i * kLanes, left), load(x + i * kLanes, left), sums[i]);
      }
    } else {
      PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
        sums[i] = hn::MulAdd(broadcast(constant), load(x + i * kLanes, left), sums[i]);
      }
    }
  }
  PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
    double* target = result + row + i * kLanes;
    store(hn::MulAdd(factor, sums[i], add ? load(target, left) : zero()), target, left);
  }
}

void diagonal_loop(std::span<const Diagonal> diagonals, Index first, Index end,
                   View<const double> block, Scaling scaling, View<double> result) {
  constexpr Index kVectors = 8;
  constexpr Index kRows = kVectors * kLanes;
  static_assert(kDiagonalTile % kRows == 0);
  // A panel of the matrix stays in cache while the columns pass.
  constexpr Index kPanel = 4096;
  // The highest diagonal is the first to reach each entry of the block.
  const Index ahead = (diagonals.empty() ? 0 : diagonals.back().offset) + 4 * kDiagonalTile;
  for (Index start = first; start < end;) {
    const Index stop = std::min(end, (start / kPanel + 1) * kPanel);
    for (Index k = 0; k < block.cols; ++k) {
      const Vector factor = broadcast(scaling.factor(k));
      const double* column = block.column(k);
      double* target = result.column(k);
      for (Index row = start; row < stop;) {
        if (row % kRows == 0 && row + kRows <= stop) {
          PLMR_UNROLL for (Index i = 0; i < kRows; i += 8) {
            __builtin_prefetch(column + row + ahead + i);
          }
          diagonal_rows<kVectors>(diagonals, row, kLanes, column, factor, scaling.add, target);
          row += kRows;
        } else {
          const Index rows = std::min(stop - row, kLanes - row % kLanes);
          diagonal_rows<1>(diagonals, row, rows, column, factor, scaling.add, target);
          row += rows;
        }
      }
    }
    start = stop;
  }
}

// sums = the combination of the rows of `packed`, each kWidth doubles, with one real part of the
// entries of a column.
template <Index kWidth, Index kStep>
HWY_INLINE void combine_rows(Index count, const std::int32_t* rows, const double* entries,
                             const double* packed, double* sums) {
  const hn::CappedTag<double, kWidth> tag;
  constexpr Index kSize = std::min(kWidth, kLanes);
  constexpr Index kVectors = kWidth / kSize;
  constexpr Index kWays = std::max<Index>(4 / kVectors, 1);  // hide the latency of an addition
  hn::Vec<decltype(tag)> partial[kWays][kVectors];
  PLMR_UNROLL for (auto& way : partial) { PLMR_UNROLL for (auto& sum : way) sum = hn::Zero(tag); }
  const auto add = [&](Index at, Index way) HWY_ATTR __attribute__((always_inline)) {
    const auto entry = hn::Set(tag, entries[at * kStep]);
    PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
      const auto x = hn::LoadU(tag, packed + rows[at] * kWidth + i * kSize);
      partial[way][i] = hn::MulAdd(entry, x, partial[way][i]);
    }
  };
  Index at = 0;
  for (; at + kWays <= count; at += kWays) {
    PLMR_UNROLL for (Index way = 0; way < kWays; ++way) add(at + way, way);
  }
  for (; at < count; ++at) add(at, 0);
  PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
    PLMR_UNROLL for (Index way = 1; way < kWays; ++way) partial[0][i] += partial[way][i];
    hn::StoreU(partial[0][i], tag, sums + i * kSize);
  }
}

// Rows that change layout together, so that both layouts stay in the first cache.
inline constexpr Index kTransposedRows = 64;

// How far ahead the matrix is fetched: a row's loop is too short for the processor to do it.
inline constexpr Index kEntriesAhead = 256;

// Lays the block's columns side by side, `width` to a row, so that one load serves them all.
template <class Scalar>
void interleave(View<const Scalar> block, Index width, Scalar* packed) {
  for (Index start = 0; start < block.rows; start += kTransposedRows) {
    const Index stop = std::min(block.rows, start + kTransposedRows);
    if (block.cols < width) std::fill(packed + start * width, packed + stop * width, Scalar(0));
    for (Index k = 0; k < block.cols; ++k) {
      const Scalar* column = block.column(k);
      PLMR_UNROLL for (Index i = start; i < stop; ++i) packed[i * width + k] = column[i];
    }
  }
}

template <class Scalar>
void deinterleave(const Scalar* packed, Index width, const double* factors, View<Scalar> result) {
  for (Index k = 0; k < result.cols; ++k) {
    Scalar* column = result.column(k);
    if (factors == nullptr) {
      PLMR_UNROLL for (Index i = 0; i < result.rows; ++i) column[i] = packed[i * width + k];
    } else {
      const double factor = factors[k];
      for (Index i = 0; i < result.rows; ++i) column[i] += factor * packed[i * width + k];
    }
  }
}

// Row i of the matrix is the conjugate of its column i.
template <class Scalar, Index kCols>
void row_group(const HermitianMatrix<Scalar>& matrix, bool real_entries, View<const Scalar> block,
               const double* factors, View<Scalar> result, Scratch& space) {
  constexpr Index kWidth = kCols * kParts<Scalar>;
  const auto* packed = reinterpret_cast<const double*>(block.data);
  if (kCols > 1) {
    auto* rows = space.array<Scalar>(block.rows * kCols);
    interleave(block, kCols, rows);
    packed = reinterpret_cast<const double*>(rows);
  }
  alignas(64) double sums[kTransposedRows * kWidth];
  for (Index start = 0; start < block.rows; start += kTransposedRows) {
    const Index count = std::min(block.rows - start, kTransposedRows);
    for (Index i = 0; i < count; ++i) {
      const Index begin = matrix.column_starts[start + i];
      const Index length = matrix.column_starts[start + i + 1] - begin;
      const std::int32_t* rows = matrix.rows.data() + begin;
      const auto* entries = reinterpret_cast<const double*>(matrix.values.data() + begin);
      for (Index at = 0; at < length; at += 8) {
        __builtin_prefetch(entries + (at + kEntriesAhead) * kParts<Scalar>);
        __builtin_prefetch(rows + at + kEntriesAhead);
      }
      double* sum = sums + i * kWidth;
      combine_rows<kWidth, kParts<Scalar>>(length, rows, entries, packed, sum);
      if (kIsComplex<Scalar> && !real_entries) {
        double imaginary[kWidth];
        combine_rows<kWidth, kParts<Scalar>>(length, rows, entries + 1, packed, imaginary);
        for (Index k = 0; k + 1 < kWidth; k += 2) {
          sum[k] += imaginary[k + 1];
          sum[k + 1] -= imaginary[k];
        }
      }
    }
    deinterleave(reinterpret_cast<const Scalar*>(sums), kCols, factors,
                 result.block(start, 0, count, block.cols));
  }
}

template <class Scalar>
void row_loop(const HermitianMatrix<Scalar>& matrix, bool real_entries, View<const Scalar> block,
              const double* factors, View<Scalar> result) {
  constexpr Index kMostCols = 16 / kParts<Scalar>;
  thread_local Scratch space;
  for (Index k = 0; k < block.cols; k += kMostCols) {
    const Index cols = std::min(kMostCols, block.cols - k);
    const auto group = cols == 1   ? row_group<Scalar, 1>
                       : cols == 2 ? row_group<Scalar, 2>
                       : cols <= 4 ? row_group<Scalar, 4>
                       : cols <= 8 ? row_group<Scalar, 8>
                                   : row_group<Scalar, kMostCols>;
    group(matrix, real_entries, block.columns(k, cols), factors == nullptr ? nullptr : factors + k,
          result.columns(k, cols), space);
  }
}

auto real_row_loop() { return &row_loop<double>; }
auto complex_row_loop() { return &row_loop<Complex>; }

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr {

void multiply_diagonals(std::span<const Diagonal> diagonals, Index first, Index end,
                        View<const double> block, Scaling scaling, View<double> result) {
  PLMR_DISPATCH(diagonal_loop)(diagonals, first, end, block, scaling, result);
}

void multiply_rows(const HermitianMatrix<double>& matrix, bool real_entries,
                   View<const double> block, const double* factors, View<double> result) {
  PLMR_DISPATCH(real_row_loop)()(matrix, real_entries, block, factors, result);
}

void multiply_rows(const HermitianMatrix<Complex>& matrix, bool real_entries,
                   View<const Complex> block, const double* factors, View<Complex> result) {
  PLMR_DISPATCH(complex_row_loop)()(matrix, real_entries, block, factors, result);
}

}  // namespace plmr
#endif
