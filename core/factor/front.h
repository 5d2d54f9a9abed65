#pragma once

#include <algorithm>
#include <utility>

#include "core/factor/double_double.h"

namespace plmr::sparse {

// Doubles in the widest vector of any instruction set.
inline constexpr int kWidestVector = 8;

// Pivots whose updates are gathered into one matrix product.
inline constexpr int kPivotsPerUpdate = 32;

// A smaller front stays in the nearest caches: packing, prefetching and polling would only cost.
inline constexpr int kSmallFrontOrder = 128;

// The lower triangle of a dense Hermitian matrix, whose leading `candidates` variables are fully
// summed and may be eliminated. A column is one array for each of a value's words, which may be
// floats. Rows past the order are zero; entries above the diagonal mean nothing.
template <class Value, class Word = double>
struct Front {
  // Words in a cache line, and in the widest vector.
  static constexpr int kLine = kWidestVector * sizeof(double) / sizeof(Word);

  // The candidates among which a large front seeks pivots at one time. Double-double is slow enough
  // for memory to keep up with shallow products.
  static constexpr int kWindow = kIsExtended<Value>  ? kPivotsPerUpdate
                                 : kIsComplex<Value> ? 128
                                                     : 192;

  int order = 0;
  int candidates = 0;
  Index stride = 0;            // from one array to the next
  int* variables = nullptr;    // of each row
  Word* magnitudes = nullptr;  // of each row: the sizes of all that was added to its diagonal
  Word* entries = nullptr;     // with spare columns, so that tiles need no edge cases
  Word* weighted = nullptr;    // columns of L D whose updates are pending, laid out as `entries`
  Word* packed = nullptr;      // the same in the order in which a product reads them

  // An odd number of cache lines spreads a row over the cache's sets.
  static Index stride_for(Index order) { return ((order + kLine - 1) / kLine | 1) * kLine; }

  static Index weighted_columns(Index order) {
    return (order > kSmallFrontOrder ? kWindow : kPivotsPerUpdate) + 2;
  }

  static Index words_for(Index order) {
    const Index pending = weighted_columns(order) * kParts<Value>;
    return ((order + kWidestVector) * kParts<Value> + 1 + pending) * stride_for(order) + kLine +
           (order > kSmallFrontOrder ? pending * (order + kWidestVector) : 0);
  }

  Front(int rows, int fully_summed, int* row_variables, Word* memory)
      : order(rows),
        candidates(fully_summed),
        stride(stride_for(rows)),
        variables(row_variables),
        magnitudes(memory),
        entries(magnitudes + stride),
        weighted(column(rows + kWidestVector)),
        packed(weighted_column(weighted_columns(rows)) + kLine) {}

  bool has_windows() const {
    return !kIsExtended<Value> && order > kSmallFrontOrder && candidates > kPivotsPerUpdate;
  }

  Word* column(Index index) const { return entries + index * kParts<Value> * stride; }
  Word* weighted_column(Index index) const { return weighted + index * kParts<Value> * stride; }

  Value get(const Word* from_column, Index row) const {
    return read_value<Value>(from_column + row, stride);
  }

  void set(Word* in_column, Index row, const Value& value) const {
    write_value(value, in_column + row, stride);
  }

  void swap_rows(Word* columns, Index count, int low, int high) const {
    for (Index j = 0; j < count * kParts<Value>; ++j, columns += stride) {
      std::swap(columns[low], columns[high]);
    }
  }

  // Swaps two rows and columns, low < high. The columns before `first` are left as they are.
  void interchange(int low, int high, int first) const {
    swap_rows(column(first), low - first, low, high);
    Word* const left = column(low);
    Word* const right = column(high);
    for (int between = low + 1; between < high; ++between) {
      const Value value = get(left, between);
      set(left, between, conjugate(get(column(between), high)));
      set(column(between), high, conjugate(value));
    }
    set(left, high, conjugate(get(left, high)));
    for (Index part = 0; part < kParts<Value> * stride; part += stride) {
      std::swap(left[part + low], right[part + high]);
      std::swap_ranges(left + part + high + 1, left + part + order, right + part + high + 1);
    }
    std::swap(variables[low], variables[high]);
    std::swap(magnitudes[low], magnitudes[high]);
  }
};

}  // namespace plmr::sparse
