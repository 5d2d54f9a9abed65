#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/dense/kernels.h"
#include "core/dense/scratch.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

// From this share of entries on, dense kernels beat indexed loads in spite of the zeros.
constexpr double kDenseShare = 1.0 / 3;

// Each panel gathers its own rows of the block, which pays only while panels are wide.
constexpr std::size_t kMostPanels = 8;

// The submatrix of some columns and the rows in which they have entries.
struct Panel {
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> columns;
  Block<double> parts;  // the real parts, then the imaginary ones, of those that the matrix has
};

// Columns of equal pattern share a panel, so that a matrix with a parity or block structure stores
// no zeros. If the patterns are many, one panel holds all.
template <class Scalar>
std::vector<Panel> group_columns(const HermitianMatrix<Scalar>& matrix) {
  std::vector<Panel> panels;
  for (std::int32_t column = 0; column < matrix.order && panels.size() <= kMostPanels; ++column) {
    const std::span rows(matrix.rows.begin() + matrix.column_starts[column],
                         matrix.rows.begin() + matrix.column_starts[column + 1]);
    auto same = std::ranges::find_if(
        panels, [&](const Panel& panel) { return std::ranges::equal(panel.rows, rows); });
    if (same == panels.end()) same = panels.insert(same, {{rows.begin(), rows.end()}, {}, {}});
    same->columns.push_back(column);
  }
  if (panels.size() > kMostPanels) {
    panels.resize(1);
    panels[0].rows.resize(matrix.order);
    std::iota(panels[0].rows.begin(), panels[0].rows.end(), 0);
    panels[0].columns = panels[0].rows;
  }
  return panels;
}

template <class Scalar>
class PanelOperator final : public StoredOperator<Scalar> {
 public:
  explicit PanelOperator(const HermitianMatrix<Scalar>& matrix)
      : StoredOperator<Scalar>(matrix),
        has_real_(std::ranges::any_of(matrix.values, [](Scalar a) { return std::real(a) != 0; })),
        has_imaginary_(
            std::ranges::any_of(matrix.values, [](Scalar a) { return std::imag(a) != 0; })),
        panels_(group_columns(matrix)) {
    for (Panel& panel : panels_) fill(matrix, panel);
  }

  std::size_t bytes() const override {
    std::size_t total = 0;
    for (const Panel& panel : panels_) {
      total += panel.parts.view().stride * panel.parts.cols() * sizeof(double) +
               (panel.rows.size() + panel.columns.size()) * sizeof(std::int32_t);
    }
    return total;
  }

 private:
  Index first_imaginary(const Panel& panel) const {
    return has_real_ ? std::ssize(panel.columns) : 0;
  }

  void fill(const HermitianMatrix<Scalar>& matrix, Panel& panel) const {
    const Index width = std::ssize(panel.columns);
    const Index imaginary = first_imaginary(panel);
    panel.parts = Block<double>(std::ssize(panel.rows), imaginary + (has_imaginary_ ? width : 0));
    const View<double> parts = panel.parts.view();
    std::fill_n(parts.data, parts.stride * parts.cols, 0.0);
    for (Index j = 0; j < width; ++j) {
      const Index begin = matrix.column_starts[panel.columns[j]];
      for (Index at = begin; at < matrix.column_starts[panel.columns[j] + 1]; ++at) {
        const Index i = parts.rows == matrix.order ? matrix.rows[at] : at - begin;
        if (has_real_) parts(i, j) = std::real(matrix.values[at]);
        if (has_imaginary_) parts(i, imaginary + j) = std::imag(matrix.values[at]);
      }
    }
  }

  // The entry of panel* block, from the products of their real and imaginary parts.
  Scalar join(View<const double> products, Index imaginary, Index j, Index k) const {
    if constexpr (kIsComplex<Scalar>) {
      Complex sum = 0;
      if (has_real_) sum = {products(j, 2 * k), products(j, 2 * k + 1)};
      if (has_imaginary_) {
        sum += Complex(products(imaginary + j, 2 * k + 1), -products(imaginary + j, 2 * k));
      }
      return sum;
    } else {
      return has_real_ ? products(j, k) : 0;
    }
  }

  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    thread_local Scratch gather_space;
    thread_local Scratch product_space;
    constexpr Index kWidth = kParts<Scalar>;
    for (const Panel& panel : panels_) {
      const auto gathered = gather_space.matrix<double>(panel.parts.rows(), kWidth * block.cols);
      const auto products = product_space.matrix<double>(panel.parts.cols(), gathered.cols);
      for (Index k = 0; k < block.cols; ++k) {
        for (Index i = 0; i < gathered.rows; ++i) {
          const Scalar entry = block(panel.rows[i], k);
          gathered(i, kWidth * k) = std::real(entry);
          if (kIsComplex<Scalar>) gathered(i, 2 * k + 1) = std::imag(entry);
        }
      }
      adjoint_multiply(panel.parts.view(), gathered, products);
      const Index imaginary = first_imaginary(panel);
      for (Index k = 0; k < block.cols; ++k) {
        for (Index j = 0; j < std::ssize(panel.columns); ++j) {
          const Scalar product = join(products, imaginary, j, k);
          Scalar& target = result(panel.columns[j], k);
          target = factors == nullptr ? product : target + factors[k] * product;
        }
      }
    }
  }

  bool has_real_;
  bool has_imaginary_;
  std::vector<Panel> panels_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> dense_storage(const HermitianMatrix<Scalar>& matrix) {
  const auto order = static_cast<double>(matrix.order);
  if (static_cast<double>(matrix.values.size()) < kDenseShare * order * order) return nullptr;
  return std::make_shared<PanelOperator<Scalar>>(matrix);
}

template std::shared_ptr<const Operator<double>> dense_storage(const HermitianMatrix<double>&);
template std::shared_ptr<const Operator<Complex>> dense_storage(const HermitianMatrix<Complex>&);

}  // namespace plmr
