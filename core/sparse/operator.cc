#include "core/sparse/operator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/kernels.h"
#include "core/dense/threads.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

template <class Scalar>
class IdentityOperator final : public StoredOperator<Scalar> {
 public:
  explicit IdentityOperator(const HermitianMatrix<Scalar>& matrix)
      : StoredOperator<Scalar>(matrix), multiple_(std::real(matrix.values[0])) {}

  double identity_multiple() const override { return multiple_; }

  bool multiply_panel(Index first, Index end, ConstView<Scalar> block, Scaling scaling,
                      View<Scalar> result) const override {
    const auto update = scaling.add ? add_scaled_columns<Scalar> : scale_columns<Scalar>;
    for (Index k = 0; k < block.cols; ++k) {
      const double factor = multiple_ * scaling.factor(k);
      update(block.block(first, k, end - first, 1), {&factor, 1},
             result.block(first, k, end - first, 1));
    }
    return true;
  }

  void add_rest(ConstView<Scalar> /*block*/, std::span<const double> /*factors*/,
                View<Scalar> /*sum*/) const override {}

 private:
  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    multiply_panel(0, block.rows, block, {factors, factors != nullptr}, result);
  }

  double multiple_;
};

template <class Scalar>
bool is_identity_multiple(const HermitianMatrix<Scalar>& matrix) {
  if (matrix.order == 0 || std::ssize(matrix.values) != matrix.order) return false;
  for (Index i = 0; i < matrix.order; ++i) {
    if (matrix.column_starts[i] != i || matrix.rows[i] != i) return false;
    if (matrix.values[i] != matrix.values[0]) return false;
  }
  return true;
}

}  // namespace

template <class Scalar>
void Operator<Scalar>::add_scaled(ConstView<Scalar> block, std::span<const double> factors,
                                  View<Scalar> sum) const {
  Block<Scalar> product(block.rows, block.cols);
  apply(block, product.view());
  add_scaled_columns(product.view(), factors, sum);
}

template <class Scalar>
void combine(std::type_identity_t<std::span<const ScaledOperator<Scalar>>> terms,
             ConstView<Scalar> block, View<Scalar> result) {
  // A panel of a few columns stays in the first cache, and of many in the second.
  constexpr Index kPanelRows = 8192 / sizeof(Scalar);
  const auto matters = [&](const ScaledOperator<Scalar>& term) {
    return std::ranges::any_of(term.factors.first(block.cols), [](double f) { return f != 0; });
  };
  constexpr Index kLeastShared = 1 << 16;
  Team alone(KernelThreads::team().context(), 1);
  Team& team = block.rows * block.cols < kLeastShared ? alone : KernelThreads::team();
  team.run_ranges(block.rows, kPanelRows, [&](Index first, Index end) {
    bool written = false;
    for (const ScaledOperator<Scalar>& term : terms) {
      if (!matters(term)) continue;
      written |=
          term.action->multiply_panel(first, end, block, {term.factors.data(), written}, result);
    }
    for (Index k = 0; k < block.cols && !written; ++k) {
      std::fill_n(&result(first, k), end - first, Scalar(0));
    }
  });
  for (const ScaledOperator<Scalar>& term : terms) {
    if (matters(term)) term.action->add_rest(block, term.factors, result);
  }
}

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> make_operator(
    std::shared_ptr<const HermitianMatrix<Scalar>> matrix) {
  if (is_identity_multiple(*matrix)) return std::make_shared<IdentityOperator<Scalar>>(*matrix);
  for (const auto storage :
       {submatrix_storage<Scalar>, dense_storage<Scalar>, diagonal_storage<Scalar>}) {
    if (auto action = storage(*matrix)) return action;
  }
  return row_storage(std::move(matrix));
}

template class Operator<double>;
template class Operator<Complex>;
template void combine(std::span<const ScaledOperator<double>>, ConstView<double>, View<double>);
template void combine(std::span<const ScaledOperator<Complex>>, ConstView<Complex>, View<Complex>);
template std::shared_ptr<const Operator<double>> make_operator(SharedMatrix<double>);
template std::shared_ptr<const Operator<Complex>> make_operator(SharedMatrix<Complex>);

}  // namespace plmr
