#include <algorithm>
#include <utility>
#include <vector>

#include "core/dense/scratch.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

// Gathering rows costs several times as much as streaming them.
constexpr Index kRowsPerSupportRow = 8;

// Gathers the rows that matter, applies the submatrix in its own best storage, and scatters.
template <class Scalar>
class SubmatrixOperator final : public StoredOperator<Scalar> {
 public:
  SubmatrixOperator(const HermitianMatrix<Scalar>& matrix, std::vector<std::int32_t> support)
      : StoredOperator<Scalar>(matrix), support_(std::move(support)) {
    if (support_.empty()) return;
    auto submatrix = std::make_shared<HermitianMatrix<Scalar>>();
    submatrix->order = std::ssize(support_);
    submatrix->values = matrix.values;
    submatrix->rows.reserve(matrix.rows.size());
    for (const std::int32_t row : matrix.rows) {
      submatrix->rows.push_back(
          static_cast<std::int32_t>(std::ranges::lower_bound(support_, row) - support_.begin()));
    }
    submatrix->column_starts.push_back(0);
    for (const std::int32_t column : support_) {
      submatrix->column_starts.push_back(matrix.column_starts[column + 1]);
    }
    inner_ = make_operator<Scalar>(submatrix);
    bytes_ = inner_->bytes() + support_.size() * sizeof(std::int32_t) +
             (submatrix.use_count() > 1 ? matrix_bytes(*submatrix) : 0);
  }

  std::span<const std::int32_t> support() const override { return support_; }
  std::size_t bytes() const override { return bytes_; }

 private:
  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    if (factors == nullptr) {
      for (Index k = 0; k < block.cols; ++k) std::fill_n(result.column(k), result.rows, Scalar(0));
    }
    if (support_.empty()) return;
    // Not kept per thread: the inner operator may hold a submatrix too.
    Scratch space;
    const Index rows = std::ssize(support_);
    const View<Scalar> both = space.matrix<Scalar>(rows, 2 * block.cols);
    const View<Scalar> product = both.columns(block.cols, block.cols);
    for (Index k = 0; k < block.cols; ++k) {
      for (Index i = 0; i < rows; ++i) both(i, k) = block(support_[i], k);
    }
    inner_->apply(both.columns(0, block.cols), product);
    for (Index k = 0; k < block.cols; ++k) {
      const double factor = factors == nullptr ? 1 : factors[k];
      for (Index i = 0; i < rows; ++i) result(support_[i], k) += factor * product(i, k);
    }
  }

  std::vector<std::int32_t> support_;
  std::shared_ptr<const Operator<Scalar>> inner_;
  std::size_t bytes_ = 0;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> submatrix_storage(const HermitianMatrix<Scalar>& matrix) {
  std::vector<std::int32_t> support;
  for (std::int32_t column = 0; column < matrix.order; ++column) {
    if (matrix.column_starts[column + 1] == matrix.column_starts[column]) continue;
    support.push_back(column);
    if (std::ssize(support) * kRowsPerSupportRow > matrix.order) return nullptr;
  }
  return std::make_shared<SubmatrixOperator<Scalar>>(matrix, std::move(support));
}

template std::shared_ptr<const Operator<double>> submatrix_storage(const HermitianMatrix<double>&);
template std::shared_ptr<const Operator<Complex>> submatrix_storage(
    const HermitianMatrix<Complex>&);

}  // namespace plmr
