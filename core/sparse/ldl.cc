#include "core/sparse/ldl.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>
#include <utility>

#include "core/sparse/factor/band.h"
#include "core/sparse/factor/diagonal.h"
#include "core/sparse/factor/multifrontal.h"

namespace plmr {
namespace {

// Rounding errors are about epsilon times the growth, in a few entries of the scaled matrix.
constexpr double kGrowthWorthRetrying = 1e6;
constexpr double kLargestTrustedGrowth = 1e7;

enum class FactorMethod { kNone, kDiagonal, kBand, kMultifrontal };

}  // namespace

template <class Scalar>
struct Analysis<Scalar>::Data {
  // A band needs this only at the rare shift that its own method cannot take.
  const sparse::MultifrontalPlan<Scalar>& multifrontal(Context& context) const {
    const std::lock_guard lock(mutex);
    if (!general) general_bytes = general.emplace(matrices, context).bytes();
    return *general;
  }

  sparse::Matrices<Scalar> matrices;
  std::optional<sparse::DiagonalPlan> diagonal;
  std::optional<sparse::BandPlan> band;
  FactorCost cost;
  mutable std::mutex mutex;
  mutable std::optional<sparse::MultifrontalPlan<Scalar>> general;  // made under `mutex`
  mutable std::atomic<std::size_t> general_bytes = 0;
};

template <class Scalar>
Analysis<Scalar>::Analysis(std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices,
                           Context& context)
    : data_(std::make_unique<Data>()) {
  Data& data = *data_;
  data.matrices = std::move(matrices);
  data.diagonal = sparse::DiagonalPlan::make(data.matrices);
  if constexpr (!kIsComplex<Scalar>) data.band = sparse::BandPlan::make(data.matrices);
  if (data.diagonal) {
    data.cost = data.diagonal->cost();
  } else if (data.band) {
    data.cost = data.band->cost();
  } else {
    data.cost = data.multifrontal(context).cost();
  }
}

template <class Scalar>
Analysis<Scalar>::~Analysis() = default;

template <class Scalar>
FactorCost Analysis<Scalar>::cost() const {
  return data_->cost;
}

template <class Scalar>
std::size_t Analysis<Scalar>::bytes() const {
  return (data_->diagonal ? data_->diagonal->bytes() : 0) +
         (data_->band ? data_->band->bytes() : 0) + data_->general_bytes;
}

template <class Scalar>
struct Ldl<Scalar>::Data {
  FactorMethod factor(std::span<const double> coefficients, Context& context) {
    const auto& plans = analysis->data();
    if (plans.diagonal) {
      context.poll();
      return diagonal.factor(*plans.diagonal, coefficients) ? FactorMethod::kDiagonal
                                                            : FactorMethod::kNone;
    }
    if (plans.band && band.factor(*plans.band, coefficients, context)) return FactorMethod::kBand;
    const auto& plan = plans.multifrontal(context);
    for (const double threshold : {sparse::kUsualThreshold, sparse::kCautiousThreshold}) {
      if (!factor_multifrontal(plan, coefficients, threshold, general, context))
        return FactorMethod::kNone;
      if (general.pivots.growth <= kGrowthWorthRetrying) break;
    }
    return FactorMethod::kMultifrontal;
  }

  void solve(View<Scalar> block, bool absolute) const {
    switch (method) {
      case FactorMethod::kDiagonal:
        return diagonal.solve(block, absolute);
      case FactorMethod::kBand:
        if constexpr (!kIsComplex<Scalar>) band.solve(block, absolute);
        return;
      case FactorMethod::kMultifrontal:
        return general.solve(block, absolute);
      case FactorMethod::kNone:
        for (Index k = 0; k < block.cols; ++k) std::fill_n(block.column(k), block.rows, Scalar{0});
    }
  }

  std::shared_ptr<const Analysis<Scalar>> analysis;
  FactorMethod method = FactorMethod::kNone;  // which of these holds the last factorization
  sparse::DiagonalFactor diagonal;
  sparse::BandFactor band;
  sparse::TriangularFactor<Scalar> general;
};

template <class Scalar>
Ldl<Scalar>::Ldl(std::shared_ptr<const Analysis<Scalar>> analysis)
    : data_(std::make_unique<Data>()) {
  data_->analysis = std::move(analysis);
}

template <class Scalar>
Ldl<Scalar>::~Ldl() = default;

template <class Scalar>
void Ldl<Scalar>::factor(std::span<const double> coefficients, Context& context) {
  data_->method = FactorMethod::kNone;  // if it is cancelled
  data_->method = data_->factor(coefficients, context);
}

template <class Scalar>
Inertia Ldl<Scalar>::inertia() const {
  switch (data_->method) {
    case FactorMethod::kDiagonal:
      return data_->diagonal.inertia();
    case FactorMethod::kBand:
      return data_->band.inertia();
    case FactorMethod::kMultifrontal:
      return data_->general.pivots.inertia;
    default:
      return {.zero = data_->analysis->data().matrices.front()->order};
  }
}

template <class Scalar>
double Ldl<Scalar>::growth() const {
  switch (data_->method) {
    case FactorMethod::kDiagonal:
      return 1;
    case FactorMethod::kBand:
      return data_->band.growth();
    case FactorMethod::kMultifrontal:
      return data_->general.pivots.growth;
    default:
      return kInfinity;
  }
}

template <class Scalar>
bool Ldl<Scalar>::trustworthy() const {
  return inertia().zero == 0 && growth() <= kLargestTrustedGrowth;
}

template <class Scalar>
void Ldl<Scalar>::demote() {
  if (data_->method == FactorMethod::kMultifrontal) data_->general.demote();
}

template <class Scalar>
void Ldl<Scalar>::solve(View<Scalar> block) const {
  data_->solve(block, false);
}

template <class Scalar>
void Ldl<Scalar>::solve_absolute(View<Scalar> block) const {
  data_->solve(block, true);
}

template <class Scalar>
std::size_t Ldl<Scalar>::bytes() const {
  return data_->diagonal.bytes() + data_->band.bytes() + data_->general.bytes();
}

template class Analysis<double>;
template class Analysis<Complex>;
template class Ldl<double>;
template class Ldl<Complex>;

}  // namespace plmr
