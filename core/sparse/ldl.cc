#include "core/sparse/ldl.h"

#include <stdexcept>
#include <utility>

#include "core/sparse/factor/multifrontal.h"

namespace plmr {
namespace {

// The bound on L is the inverse of the threshold. The usual one delays few pivots, and the
// cautious one is for the rare matrix on which that lets entries grow.
constexpr double kUsualThreshold = 0.02;
constexpr double kCautiousThreshold = 0.2;

// Rounding errors are about epsilon times the growth, in a few entries of the scaled matrix.
constexpr double kGrowthWorthRetrying = 1e6;
constexpr double kLargestTrustedGrowth = 1e7;

}  // namespace

template <class Scalar>
struct Analysis<Scalar>::Data {
  sparse::MultifrontalPlan<Scalar> plan;
};

template <class Scalar>
Analysis<Scalar>::Analysis(std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices,
                           Context& context)
    : data_(new Data{{matrices, context}}) {}

template <class Scalar>
Analysis<Scalar>::~Analysis() = default;

template <class Scalar>
FactorCost Analysis<Scalar>::cost() const {
  return data_->plan.cost();
}

template <class Scalar>
std::size_t Analysis<Scalar>::bytes() const {
  return data_->plan.bytes();
}

template <class Scalar>
struct Ldl<Scalar>::Data {
  std::shared_ptr<const Analysis<Scalar>> analysis;
  sparse::TriangularFactor<Scalar> factor;
  bool valid = false;
};

template <class Scalar>
Ldl<Scalar>::Ldl(std::shared_ptr<const Analysis<Scalar>> analysis) : data_(new Data) {
  data_->analysis = std::move(analysis);
}

template <class Scalar>
Ldl<Scalar>::~Ldl() = default;

template <class Scalar>
void Ldl<Scalar>::factor(std::span<const double> coefficients, Context& context) {
  data_->valid = false;
  const auto& plan = data_->analysis->data().plan;
  bool finite = factor_multifrontal(plan, coefficients, kUsualThreshold, data_->factor, context);
  if (finite && data_->factor.pivots.growth > kGrowthWorthRetrying) {
    finite = factor_multifrontal(plan, coefficients, kCautiousThreshold, data_->factor, context);
  }
  data_->valid = finite;
  if (!finite) data_->factor.pivots.inertia = {.zero = std::ssize(plan.tree.variables)};
}

template <class Scalar>
Inertia Ldl<Scalar>::inertia() const {
  return data_->factor.pivots.inertia;
}

template <class Scalar>
bool Ldl<Scalar>::trustworthy() const {
  return data_->valid && inertia().zero == 0 && growth() <= kLargestTrustedGrowth;
}

template <class Scalar>
double Ldl<Scalar>::growth() const {
  return data_->factor.pivots.growth;
}

template <class Scalar>
void Ldl<Scalar>::demote() {
  data_->factor.demote();
}

template <class Scalar>
void Ldl<Scalar>::solve(View<Scalar> block) const {
  data_->factor.solve(block, false);
}

template <class Scalar>
void Ldl<Scalar>::solve_absolute(View<Scalar> block) const {
  data_->factor.solve(block, true);
}

template <class Scalar>
std::size_t Ldl<Scalar>::bytes() const {
  return data_->factor.bytes();
}

template class Analysis<double>;
template class Analysis<Complex>;
template class Ldl<double>;
template class Ldl<Complex>;

}  // namespace plmr
