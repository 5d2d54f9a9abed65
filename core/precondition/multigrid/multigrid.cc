#include "core/precondition/multigrid/multigrid.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/dense/kernels.h"
#include "core/dense/scratch.h"
#include "core/dense/small.h"
#include "core/factor/denormals.h"
#include "core/precondition/multigrid/coarsen.h"

namespace plmr {
namespace {

using multigrid::Grid;
using multigrid::Hierarchy;

constexpr Index kLargestDenseOrder = 150;

multigrid::Rows lower_triangle(const Grid& grid) {
  multigrid::Rows lower;
  lower.starts.reserve(grid.order() + 1);
  lower.columns.reserve(grid.entries() / 2);
  lower.values.reserve(grid.entries() / 2);
  for (Index row = 0; row < grid.order(); ++row) {
    grid.visit_row(row, [&](int column, double value) {
      if (column > row) return;
      lower.columns.push_back(column);
      lower.values.push_back(static_cast<float>(value));
    });
    lower.starts.push_back(std::ssize(lower.columns));
  }
  return lower;
}

// R with R R^T = |A|^-1.
Block<double> inverse_root(const Grid& grid) {
  constexpr double kLeastEigenvalue = 1e-10;
  Block<double> root(grid.order(), grid.order());
  const View<double> matrix = root.view();
  for (Index row = 0; row < grid.order(); ++row) {
    std::fill_n(matrix.column(row), grid.order(), 0);
    matrix(row, row) = 1;
    grid.visit_row(row, [&](int column, double value) {
      if (column < row) matrix(column, row) = value;
    });
    for (Index column = 0; column < row; ++column) matrix(row, column) = matrix(column, row);
  }
  std::vector<double> values(grid.order());
  if (!hermitian_eigen(matrix, values)) throw InputError("multigrid overflowed on this matrix");
  for (double& value : values) value = 1 / std::sqrt(std::max(std::abs(value), kLeastEigenvalue));
  scale_columns<double>(matrix, values, matrix);
  return root;
}

Hierarchy build_hierarchy(Grid grid, Context& context) {
  Hierarchy hierarchy;
  hierarchy.scaling = std::move(grid.scaling);
  while (grid.order() > kLargestDenseOrder) {
    multigrid::Coarsening next = multigrid::coarsen(grid, context);
    hierarchy.levels.push_back({lower_triangle(grid), std::move(next.prolongation)});
    grid = std::move(next.coarse);
  }
  if (grid.order() > 0) hierarchy.root = inverse_root(grid);
  return hierarchy;
}

template <class Scalar>
class Multigrid final : public Preconditioner<Scalar> {
 public:
  Multigrid(Hierarchy hierarchy, int sign) : hierarchy_(std::move(hierarchy)), sign_(sign) {}

  void apply(View<Scalar> block, Context& context) const override {
    apply_in<double>(as_real(block), context);
  }
  void apply_roughly(View<Scalar> block, Context& context) const override {
    apply_in<float>(as_real(block), context);
  }

  bool is_positive_definite() const override { return sign_ > 0; }
  std::size_t bytes() const override { return hierarchy_.bytes() + hierarchy_.work_bytes(); }

 private:
  template <class Real>
  void apply_in(View<double> block, Context& context) const {
    constexpr Index kColumns = multigrid::kRowBytes / sizeof(Real);
    auto work = exchange_spare(nullptr);
    if (!work) work = allocate_aligned(hierarchy_.work_bytes());
    for (Index first = 0; first < block.cols; first += kColumns) {
      context.poll();
      const sparse::FlushDenormals flush;
      multigrid::cycle<Real>(hierarchy_, sign_,
                             block.columns(first, std::min(kColumns, block.cols - first)),
                             work.get());
    }
    exchange_spare(std::move(work));
  }

  std::unique_ptr<void, FreeAligned> exchange_spare(std::unique_ptr<void, FreeAligned> work) const {
    const std::scoped_lock lock(mutex_);
    return std::exchange(spare_work_, std::move(work));
  }

  Hierarchy hierarchy_;
  int sign_;
  mutable std::mutex mutex_;
  mutable std::unique_ptr<void, FreeAligned> spare_work_;  // fresh pages cost a fifth of a cycle
};

template <class Scalar>
int sign_of_diagonal(const ScaledSum<Scalar>& matrix) {
  constexpr Index kSamples = 1000;
  double trace = 0;
  for (Index column = 0; column < matrix.order(); column += (matrix.order() / kSamples) | 1) {
    matrix.visit_column(column, [&](int row, Scalar value) {
      if (row == column) trace += std::real(value);
    });
  }
  return trace < 0 ? -1 : 1;
}

}  // namespace

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_multigrid(const ScaledSum<Scalar>& matrix,
                                                             ConstView<Scalar> near_null,
                                                             bool absolute, Context& context) {
  const int sign = sign_of_diagonal(matrix);
  return std::make_shared<const Multigrid<Scalar>>(
      build_hierarchy(multigrid::finest_grid(matrix, sign, near_null, context), context),
      absolute ? 1 : sign);
}

template <class Scalar>
std::size_t multigrid_bytes(const sparse::Matrices<Scalar>& matrices) {
  // The matrix in double precision, its triangle in single, both transfers, and the next level.
  constexpr std::size_t kBytesPerEntry = 26;
  constexpr std::size_t kBytesPerRow = 120;
  std::size_t entries = 0;
  for (const auto& matrix : matrices) entries = std::max(entries, matrix->rows.size());
  return kParts<Scalar> *
         (kParts<Scalar> * kBytesPerEntry * entries + kBytesPerRow * matrices.front()->order);
}

template std::shared_ptr<const Preconditioner<double>> make_multigrid(const ScaledSum<double>&,
                                                                      ConstView<double>, bool,
                                                                      Context&);
template std::shared_ptr<const Preconditioner<Complex>> make_multigrid(const ScaledSum<Complex>&,
                                                                       ConstView<Complex>, bool,
                                                                       Context&);
template std::size_t multigrid_bytes(const sparse::Matrices<double>&);
template std::size_t multigrid_bytes(const sparse::Matrices<Complex>&);

}  // namespace plmr
