#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "core/dense/scratch.h"
#include "core/dense/threads.h"
#include "core/sparse/operators/loops.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

// A diagonal with entries in this share of the rows is quicker stored whole, zeros and all.
constexpr double kFilledDiagonal = 0.4;

// The other entries take a second pass, which pays only while they are few.
constexpr double kMostStrays = 0.1;

// A complex matrix acts on interleaved parts as a real symmetric one of twice the order. This calls
// visit(row, offset, value) for that matrix's nonzero entries on and above the diagonal.
template <class Scalar, class Visit>
void visit_real_entries(const HermitianMatrix<Scalar>& matrix, const std::vector<bool>& stored,
                        Visit visit) {
  constexpr Index kWidth = kParts<Scalar>;
  for (Index column = 0; column < matrix.order; ++column) {
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      const Index row = matrix.rows[at];
      if (row > column) break;
      if (!stored[column - row]) continue;
      const Index offset = kWidth * (column - row);
      const double real = std::real(matrix.values[at]);
      const double imaginary = std::imag(matrix.values[at]);
      for (Index part = 0; part < kWidth && real != 0; ++part) {
        visit(kWidth * row + part, offset, real);
      }
      if (imaginary != 0 && row < column) {
        visit(2 * row, offset + 1, -imaginary);
        visit(2 * row + 1, offset - 1, imaginary);
      }
    }
  }
}

template <class Scalar>
SharedMatrix<Scalar> stray_entries(const HermitianMatrix<Scalar>& matrix,
                                   const std::vector<bool>& stored) {
  auto strays = std::make_shared<HermitianMatrix<Scalar>>();
  strays->order = matrix.order;
  strays->column_starts.assign(matrix.order + 1, 0);
  for (Index column = 0; column < matrix.order; ++column) {
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      if (stored[std::abs(matrix.rows[at] - column)]) continue;
      strays->rows.push_back(matrix.rows[at]);
      strays->values.push_back(matrix.values[at]);
    }
    strays->column_starts[column + 1] = std::ssize(strays->rows);
  }
  return strays;
}

// `values` runs along the diagonal from its first entry.
Diagonal make_diagonal(Index offset, const double* values, Index order) {
  Diagonal diagonal{offset, values, std::min<Index>(offset, 0), {}};
  for (Index row = 0; row < order; row += kDiagonalTile) {
    const auto place = [&](Index at) {
      return values + std::clamp<Index>(at + diagonal.shift, 0, order - std::abs(offset));
    };
    const double* const begin = place(row);
    const double* const end = place(row + kDiagonalTile);
    const bool constant = begin != end && std::count(begin, end, *begin) == end - begin;
    diagonal.constants.push_back(constant ? *begin : std::nan(""));
  }
  return diagonal;
}

template <class Scalar>
class DiagonalOperator final : public StoredOperator<Scalar> {
 public:
  // stored[k] says whether diagonals k and -k are kept whole.
  DiagonalOperator(const HermitianMatrix<Scalar>& matrix, const std::vector<bool>& stored,
                   bool has_strays)
      : StoredOperator<Scalar>(matrix) {
    store_diagonals(matrix, stored);
    if (!has_strays) return;
    const SharedMatrix<Scalar> strays = stray_entries(matrix, stored);
    strays_ = submatrix_storage(*strays);
    if (strays_ == nullptr) {
      strays_ = row_storage(strays);
      bytes_ += matrix_bytes(*strays);
    }
    bytes_ += strays_->bytes();
  }

  std::size_t bytes() const override { return bytes_; }

  // Going down the rows, lower diagonals enter the matrix and upper ones leave it.
  bool multiply_panel(Index first, Index end, ConstView<Scalar> block, Scaling scaling,
                      View<Scalar> result) const override {
    const Index order = block.rows * kParts<Scalar>;
    auto low = diagonals_.end();
    auto high = diagonals_.end();
    for (Index row = first * kParts<Scalar>; row < end * kParts<Scalar>;) {
      while (low != diagonals_.begin() && row + low[-1].offset >= 0) --low;
      while (high != low && row + high[-1].offset >= order) --high;
      Index stop = end * kParts<Scalar>;
      if (low != diagonals_.begin()) stop = std::min(stop, -low[-1].offset);
      if (high != low) stop = std::min(stop, order - high[-1].offset);
      multiply_diagonals({low, high}, row, stop, as_real(block), scaling, as_real(result));
      row = stop;
    }
    return true;
  }

  void add_rest(ConstView<Scalar> block, std::span<const double> factors,
                View<Scalar> sum) const override {
    if (strays_ != nullptr) strays_->add_scaled(block, factors, sum);
  }

 private:
  // A diagonal and its mirror image share one array.
  void store_diagonals(const HermitianMatrix<Scalar>& matrix, const std::vector<bool>& stored) {
    const Index order = matrix.order * kParts<Scalar>;
    std::vector<std::int32_t> slots(order, -1);
    std::int32_t count = 0;
    visit_real_entries(matrix, stored, [&](Index, Index offset, double) {
      if (slots[offset] < 0) slots[offset] = count++;
    });
    values_ = Block<double>(order, count);
    const View<double> values = values_.view();
    bytes_ = values.stride * count * sizeof(double);
    std::fill_n(values.data, values.stride * count, 0.0);
    visit_real_entries(matrix, stored, [&](Index row, Index offset, double value) {
      values(row, slots[offset]) = value;
    });
    for (Index offset = 1 - order; offset < order; ++offset) {
      const std::int32_t slot = slots[std::abs(offset)];
      if (slot < 0) continue;
      diagonals_.push_back(make_diagonal(offset, values.column(slot), order));
      bytes_ += diagonals_.back().constants.size() * sizeof(double);
    }
  }

  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    constexpr Index kRowsPerTask = 8192;
    KernelThreads::team().run_ranges(block.rows, kRowsPerTask, [&](Index first, Index end) {
      multiply_panel(first, end, block, {factors, factors != nullptr}, result);
    });
    if (strays_ == nullptr) return;
    const std::vector<double> ones(factors == nullptr ? block.cols : 0, 1.0);
    add_rest(block, factors == nullptr ? ones : std::span(factors, block.cols), result);
  }

  Block<double> values_;
  std::vector<Diagonal> diagonals_;  // by ascending offset
  std::shared_ptr<const Operator<Scalar>> strays_;
  std::size_t bytes_ = 0;
};

// Which diagonals are well filled in every `step`th column. None if too much lies off them.
template <class Scalar>
std::optional<std::vector<bool>> find_filled(const HermitianMatrix<Scalar>& matrix, Index step,
                                             double most_strays, bool& has_strays) {
  std::vector<std::int32_t> counts(matrix.order, 0);
  Index upper_entries = 0;
  for (Index column = 0; column < matrix.order; column += step) {
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      if (matrix.rows[at] > column) break;
      ++counts[column - matrix.rows[at]];
      ++upper_entries;
    }
  }
  std::vector<bool> stored(matrix.order);
  Index strays = 0;
  for (Index offset = 0; offset < matrix.order; ++offset) {
    stored[offset] = static_cast<double>(counts[offset] * step) >=
                     kFilledDiagonal * static_cast<double>(matrix.order);
    if (!stored[offset]) strays += counts[offset];
  }
  if (static_cast<double>(strays) > most_strays * static_cast<double>(upper_entries))
    return std::nullopt;
  has_strays = strays > 0;
  return stored;
}

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> diagonal_storage(const HermitianMatrix<Scalar>& matrix) {
  // A sample shows most large matrices to be of another kind. A prime step falls in with few grids.
  constexpr Index kSampleStep = 37;
  bool has_strays = false;
  if (matrix.order > 1000 * kSampleStep &&
      !find_filled(matrix, kSampleStep, 2 * kMostStrays, has_strays))
    return nullptr;
  const auto stored = find_filled(matrix, 1, kMostStrays, has_strays);
  if (!stored) return nullptr;
  return std::make_shared<DiagonalOperator<Scalar>>(matrix, *stored, has_strays);
}

template std::shared_ptr<const Operator<double>> diagonal_storage(const HermitianMatrix<double>&);
template std::shared_ptr<const Operator<Complex>> diagonal_storage(const HermitianMatrix<Complex>&);

}  // namespace plmr
