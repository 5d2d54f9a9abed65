#pragma once

#include "core/dense/scratch.h"
#include "core/scalar.h"

namespace plmr::sparse {

// Doubles in the widest vector of any instruction set.
inline constexpr int kWidestVector = 8;

// Pivots whose updates are gathered into one matrix product.
inline constexpr int kPivotsPerUpdate = 32;

// Rows of L that such a product keeps in the second-level cache.
inline constexpr int kRowsPerUpdate = 768;

// A smaller front stays in the nearest caches: packing, prefetching and polling would only cost.
inline constexpr int kSmallFrontOrder = 128;

// The lower triangle of a dense Hermitian matrix, whose leading `candidates` variables are fully
// summed and may be eliminated. A complex column is its real parts, then its imaginary parts.
// Rows past the order are zero; entries above the diagonal mean nothing.
template <class Scalar>
struct Front {
  int order = 0;
  int candidates = 0;
  Index stride = 0;              // from one real column to the next
  int* variables = nullptr;      // of each row
  double* magnitudes = nullptr;  // of each row: the sizes of all that was added to its diagonal
  double* entries = nullptr;     // with spare columns, so that tiles need no edge cases
  double* weighted = nullptr;    // columns of L D whose updates are pending, laid out as `entries`
  double* packed = nullptr;      // work space

  // An odd number of cache lines spreads a row over the cache's sets.
  static Index stride_for(Index order) {
    return ((order + kWidestVector - 1) / kWidestVector | 1) * kWidestVector;
  }

  static Index doubles_for(Index order) {
    const Index columns = order + kWidestVector + kPivotsPerUpdate;
    return (columns * kParts<Scalar> + 1) * stride_for(order) + kWidestVector +
           kParts<Scalar> * kPivotsPerUpdate * kRowsPerUpdate;
  }

  Front(int rows, int fully_summed, int* row_variables, double* memory)
      : order(rows),
        candidates(fully_summed),
        stride(stride_for(rows)),
        variables(row_variables),
        magnitudes(memory),
        entries(magnitudes + stride),
        weighted(column(rows + kWidestVector)),
        packed(weighted + kPivotsPerUpdate * kParts<Scalar> * stride + kWidestVector) {}

  double* column(Index index) const { return entries + index * kParts<Scalar> * stride; }
  double* weighted_column(Index index) const { return weighted + index * kParts<Scalar> * stride; }

  Scalar get(const double* from_column, Index row) const {
    if constexpr (kIsComplex<Scalar>) {
      return {from_column[row], from_column[row + stride]};
    } else {
      return from_column[row];
    }
  }

  void set(double* in_column, Index row, Scalar value) const {
    in_column[row] = std::real(value);
    if constexpr (kIsComplex<Scalar>) in_column[row + stride] = value.imag();
  }
};

}  // namespace plmr::sparse
