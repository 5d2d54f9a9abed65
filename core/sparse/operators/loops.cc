// Highway includes this file once for each instruction set.
#include "core/sparse/operators/loops.h"

#include <cmath>

#include "core/dense/scratch.h"
#include "core/dense/targets.h"
#include "core/dense/threads.h"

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

// The entries of a row, one real part of each.
template <Index kStep>
struct StoredEntries {
  double operator[](Index at) const { return parts[at * kStep]; }
  const double* parts;
};

template <Index kStep>
struct CodedEntries {
  double operator[](Index at) const { return table[codes[at] * kStep]; }
  const std::uint8_t* codes;
  const double* table;
};

// sums = the combinations of the rows of `packed`, each kWidth doubles, with the entries of one row
// of the matrix or of three.
template <Index kWidth, RowKind kKind, class Entries>
HWY_INLINE void combine_rows(Index count, const std::int32_t* rows, Entries entries,
                             const double* packed, double* sums) {
  const hn::CappedTag<double, kWidth> tag;
  constexpr Index kSize = std::min(kWidth, kLanes);
  constexpr Index kVectors = kWidth / kSize;
  constexpr Index kRows = rows_in(kKind);
  constexpr Index kWays = std::max<Index>((kRows == 1 ? 4 : 6) / (kRows * kVectors),
                                          1);  // hide the latency of an addition
  hn::Vec<decltype(tag)> partial[kWays][kRows * kVectors];
  PLMR_UNROLL for (auto& way : partial) { PLMR_UNROLL for (auto& sum : way) sum = hn::Zero(tag); }
  const auto add = [&](Index at, Index way) HWY_ATTR __attribute__((always_inline)) {
    PLMR_UNROLL for (Index r = 0; r < kRows; ++r) {
      const auto entry = hn::Set(tag, entries[at]);
      const double* const x = packed + (rows[at] + r) * kWidth;
      PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
        auto& sum = partial[way][r * kVectors + i];
        sum = hn::MulAdd(entry, hn::LoadU(tag, x + i * kSize), sum);
      }
    }
  };
  Index at = 0;
  for (; at + kWays <= count; at += kWays) {
    PLMR_UNROLL for (Index way = 0; way < kWays; ++way) add(at + way, way);
  }
  for (; at < count; ++at) add(at, 0);
  PLMR_UNROLL for (Index i = 0; i < kRows * kVectors; ++i) {
    PLMR_UNROLL for (Index way = 1; way < kWays; ++way) partial[0][i] += partial[way][i];
    hn::StoreU(partial[0][i], tag, sums + i * kSize);
  }
}

// How far ahead the matrix is fetched: a row's loop is too short for the processor to do it.
inline constexpr Index kEntriesAhead = 256;

// Lays the block's columns side by side, `width` to a row, so that one load serves them all.
template <class Scalar>
void interleave(View<const Scalar> block, Index width, Scalar* packed) {
  for (Index start = 0; start < block.rows; start += kRowTile) {
    const Index stop = std::min(block.rows, start + kRowTile);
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
struct RowProduct {
  static constexpr Index kStep = kParts<Scalar>;
  static constexpr Index kWidth = kCols * kStep;

  template <RowKind kKind, class EntriesOfPart>
  HWY_INLINE void combine(Index begin, Index length, const EntriesOfPart& entries_of,
                          double* sum) const {
    const std::int32_t* const rows = layout.matrix->rows.data() + begin;
    combine_rows<kWidth, kKind>(length, rows, entries_of(0), packed, sum);
    if (!kIsComplex<Scalar> || layout.real_entries) return;
    double imaginary[rows_in(kKind) * kWidth];
    combine_rows<kWidth, kKind>(length, rows, entries_of(1), packed, imaginary);
    for (Index k = 0; k + 1 < rows_in(kKind) * kWidth; k += 2) {
      sum[k] += imaginary[k + 1];
      sum[k + 1] -= imaginary[k];
    }
  }

  template <RowKind kKind>
  HWY_INLINE Index stored_rows(Index row, double* sum) const {
    const HermitianMatrix<Scalar>& matrix = *layout.matrix;
    const Index begin = matrix.column_starts[row];
    const Index length = matrix.column_starts[row + 1] - begin;
    const auto* const parts = reinterpret_cast<const double*>(matrix.values.data() + begin);
    // Skipped rows hide the stream from the processor, and the next rows are likely to be as these.
    const Index ahead = kKind == RowKind::kAlone ? kEntriesAhead : 12 * length;
    for (Index at = 0; at < length; at += 8) {
      __builtin_prefetch(parts + (at + ahead) * kStep);
      __builtin_prefetch(matrix.rows.data() + begin + at + ahead);
    }
    combine<kKind>(
        begin, length, [&](Index part) { return StoredEntries<kStep>{parts + part}; }, sum);
    return rows_in(kKind);
  }

  HWY_INLINE void coded_row(Index row, double* sum) const {
    const Index begin = layout.matrix->column_starts[row];
    const auto* const table = reinterpret_cast<const double*>(layout.table.data());
    __builtin_prefetch(layout.matrix->rows.data() + begin + kEntriesAhead);
    combine<RowKind::kAlone>(
        begin, layout.matrix->column_starts[row + 1] - begin,
        [&](Index part) {
          return CodedEntries<kStep>{layout.codes.data() + begin, table + part};
        },
        sum);
  }

  HWY_NOINLINE void multiply(Index first, Index end) const {
    alignas(64) double sums[kRowTile * kWidth];
    for (Index start = first; start < end; start += kRowTile) {
      const Index count = std::min(end - start, kRowTile);
      if (!layout.codes.empty()) {
        for (Index i = 0; i < count; ++i) coded_row(start + i, sums + i * kWidth);
      } else {
        for (Index i = 0; i < count;) {
          const RowKind kind = layout.kinds.empty() ? RowKind::kAlone : layout.kinds[start + i];
          double* const sum = sums + i * kWidth;
          i += kind == RowKind::kAlone ? stored_rows<RowKind::kAlone>(start + i, sum)
                                       : stored_rows<RowKind::kShifted>(start + i, sum);
        }
      }
      deinterleave(reinterpret_cast<const Scalar*>(sums), kCols, factors,
                   result.block(start, 0, count, result.cols));
    }
  }

  const RowLayout<Scalar>& layout;
  const double* packed;
  const double* factors;
  View<Scalar> result;
};

template <class Scalar, Index kCols>
void row_group(const RowLayout<Scalar>& layout, View<const Scalar> block, const double* factors,
               View<Scalar> result, Scratch& space) {
  constexpr Index kRowsPerTask = 64 * kRowTile;
  Team& team = KernelThreads::team();
  const Scalar* packed = block.data;
  if (kCols > 1) {
    auto* const rows = space.array<Scalar>(block.rows * kCols);
    team.run_ranges(block.rows, 2 * kRowsPerTask, [&](Index first, Index end) {
      interleave(block.block(first, 0, end - first, block.cols), kCols, rows + first * kCols);
    });
    packed = rows;
  }
  const RowProduct<Scalar, kCols> product = {layout, reinterpret_cast<const double*>(packed),
                                             factors, result};
  team.run_ranges(block.rows, kRowsPerTask,
                  [&](Index first, Index end) { product.multiply(first, end); });
}

template <class Scalar>
void row_loop(const RowLayout<Scalar>& layout, View<const Scalar> block, const double* factors,
              View<Scalar> result) {
  constexpr Index kMostCols = 16 / kParts<Scalar>;
  thread_local Scratch space;
  for (Index k = 0; k < block.cols; k += kMostCols) {
    const Index cols = std::min(kMostCols, block.cols - k);
    const auto group = cols == 1   ? row_group<Scalar, 1>
                       : cols == 2 ? row_group<Scalar, 2>
                       : cols <= 4 ? row_group<Scalar, 4>
                       : cols <= 8 ? row_group<Scalar, 8>
                                   : row_group<Scalar, kMostCols>;
    group(layout, block.columns(k, cols), factors == nullptr ? nullptr : factors + k,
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

void multiply_rows(const RowLayout<double>& layout, View<const double> block, const double* factors,
                   View<double> result) {
  PLMR_DISPATCH(real_row_loop)()(layout, block, factors, result);
}

void multiply_rows(const RowLayout<Complex>& layout, View<const Complex> block,
                   const double* factors, View<Complex> result) {
  PLMR_DISPATCH(complex_row_loop)()(layout, block, factors, result);
}

}  // namespace plmr
#endif
