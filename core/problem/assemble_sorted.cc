#include "core/problem/assemble_sorted.h"

#include <sys/mman.h>

#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "core/dense/modulus.h"

namespace plmr {
namespace {

// Faulting in small pages would take longer than filling them.
template <class Element>
void resize_on_huge_pages(std::vector<Element>& elements, Index count) {
  constexpr std::size_t kHugePage = 2 << 20;
  elements.reserve(count);
  void* first = elements.data();
  std::size_t bytes = count * sizeof(Element);
  if (std::align(kHugePage, kHugePage, first, bytes) != nullptr) {
    madvise(first, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
  elements.resize(count);
}

template <class Scalar>
Scalar value_at(const Triplets& triplets, std::size_t at) {
  if constexpr (kIsComplex<Scalar>) {
    return {triplets.real[at], triplets.imaginary.empty() ? 0 : triplets.imaginary[at]};
  } else {
    return triplets.real[at];
  }
}

// Counts the nonzero entries of each column. False if one is faulty, or would not come after the
// last of its column.
template <class Scalar>
bool count_entries(const Triplets& triplets, std::vector<Index>& starts) {
  struct Column {
    std::int32_t entries = 0;
    std::int32_t last_row = -1;
  };
  std::vector<Column> columns(triplets.order);
  const auto follows = [&](std::int32_t row, std::int32_t column) {
    ++columns[column].entries;
    return std::exchange(columns[column].last_row, row) < row;
  };
  for (std::size_t at = 0; at < triplets.real.size(); ++at) {
    const std::int32_t row = triplets.rows[at];
    const std::int32_t column = triplets.columns[at];
    const Scalar value = value_at<Scalar>(triplets, at);
    if ((row | column) < 0 || row >= triplets.order || column >= triplets.order) return false;
    if (!std::isfinite(std::real(value)) || !std::isfinite(std::imag(value))) return false;
    if (value == Scalar(0)) continue;
    if (!follows(row, column)) return false;
    if (row == column ? std::imag(value) != 0 : triplets.mirrored && !follows(column, row)) {
      return false;
    }
  }
  starts.assign(triplets.order + 1, 0);
  for (Index k = 0; k < triplets.order; ++k) starts[k + 1] = starts[k] + columns[k].entries;
  return true;
}

template <class Scalar>
void place_entries(const Triplets& triplets, HermitianMatrix<Scalar>& matrix) {
  resize_on_huge_pages(matrix.rows, matrix.column_starts.back());
  resize_on_huge_pages(matrix.values, matrix.column_starts.back());
  std::vector<Index> next = matrix.column_starts;
  const auto append = [&](std::int32_t row, std::int32_t column, Scalar value) {
    matrix.rows[next[column]] = row;
    matrix.values[next[column]++] = value;
  };
  for (std::size_t at = 0; at < triplets.real.size(); ++at) {
    const std::int32_t row = triplets.rows[at];
    const std::int32_t column = triplets.columns[at];
    const Scalar value = value_at<Scalar>(triplets, at);
    if (value == Scalar(0)) continue;
    append(row, column, value);
    if (triplets.mirrored && row != column) append(column, row, conjugate(value));
  }
}

// Gives both images of each entry their mean. False unless they agree.
template <class Scalar>
bool average_images(HermitianMatrix<Scalar>& matrix, double asymmetry) {
  const std::vector<Index>& starts = matrix.column_starts;
  std::vector<Index> unmatched = starts;  // in each column, the first entry that has no image yet
  for (Index column = 0; column < matrix.order; ++column) {
    for (Index at = unmatched[column]; at < starts[column + 1]; ++at) {
      const Index row = matrix.rows[at];
      if (row == column) continue;
      const Index image = unmatched[row]++;
      if (row < column || image == starts[row + 1] || matrix.rows[image] != column) return false;
      const Scalar upper = matrix.values[image];
      const Scalar difference = conjugate(matrix.values[at]) - upper;
      if (difference == Scalar(0)) continue;
      const double size = modulus(upper);
      if (!std::isfinite(size) || !(modulus(difference) <= asymmetry * size)) return false;
      matrix.values[image] = upper + 0.5 * difference;
      matrix.values[at] = conjugate(matrix.values[image]);
    }
  }
  return true;
}

}  // namespace

template <class Scalar>
std::optional<HermitianMatrix<Scalar>> assemble_sorted(const Triplets& triplets, double asymmetry) {
  if (!kIsComplex<Scalar> && !triplets.imaginary.empty()) return std::nullopt;
  HermitianMatrix<Scalar> matrix = {triplets.order, {}, {}, {}};
  if (!count_entries<Scalar>(triplets, matrix.column_starts)) return std::nullopt;
  place_entries(triplets, matrix);
  if (!triplets.mirrored && !average_images(matrix, asymmetry)) return std::nullopt;
  return matrix;
}

template std::optional<HermitianMatrix<double>> assemble_sorted(const Triplets&, double);
template std::optional<HermitianMatrix<Complex>> assemble_sorted(const Triplets&, double);

}  // namespace plmr
