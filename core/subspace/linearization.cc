#include "core/subspace/linearization.h"

#include <algorithm>
#include <cmath>

#include "core/count/polynomial_problem.h"
#include "core/dense/kernels.h"
#include "core/problem/products.h"

namespace plmr {

template <class Scalar>
auto Linearization<Scalar>::of(int type, Interval domain, Census<Scalar>& census)
    -> std::optional<Linearization> {
  counting::Counter& counter = census.counter();
  const auto family = counting::PolynomialProblem::coefficients(counter.terms());
  if (!family || (std::isfinite(domain.low) && std::isfinite(domain.high))) return {};
  Linearization result(census.problem(), type);
  if (!std::isfinite(domain.low) && !std::isfinite(domain.high)) {
    if (!census.problem().is_linear()) return {};
    result.slopes_ = counter.slopes(0);
    result.products_ = {counting::scaled(result.slopes_, type)};
    return result;
  }
  // The eigenvalues above a point where T is positive definite are of negative type.
  const double centre = std::isfinite(domain.low) ? domain.low : domain.high;
  const int sign = std::isfinite(domain.low) ? -type : type;
  const counting::Count& count = counter.at(centre);
  if (!count.clear || count.cut.negatives != (sign > 0 ? 0 : census.problem().order())) return {};
  result.centre_ = centre;
  result.slopes_ = counter.slopes(centre);
  result.products_ = {counting::scaled(counter.values(centre), sign)};
  if (!census.problem().is_linear()) {
    result.leading_ = (*family)[2];
    result.products_.push_back(counting::scaled(result.leading_, -sign));
  }
  return result;
}

template <class Scalar>
InnerProduct<Scalar> Linearization<Scalar>::inner_product() const {
  double multiple = 0;
  bool is_identity = parts() == 1;
  for (std::size_t j = 0; j < products_.front().size(); ++j) {
    if (products_.front()[j] == 0) continue;
    const double own = problem_->terms()[j].action->identity_multiple();
    is_identity = is_identity && own != 0;
    multiple += products_.front()[j] * own;
  }
  InnerProduct<Scalar> result = {rows()};
  if (is_identity && multiple == 1) return result;
  for (const counting::Combination& product : products_) {
    const std::vector<double> own = problem_->absolute_sum(product);
    result.majorant.insert(result.majorant.end(), own.begin(), own.end());
  }
  result.apply = [this](ConstView<Scalar> block, View<Scalar> image) {
    apply_product(block, image);
  };
  return result;
}

template <class Scalar>
void Linearization<Scalar>::lift(ConstView<Scalar> vector, double value,
                                 View<Scalar> lifted) const {
  const double offset = value - centre_.value_or(0);
  copy<Scalar>(vector, part(lifted, 0));
  if (parts() > 1) scale_columns<Scalar>(vector, {&offset, 1}, part(lifted, 1));
  Block<Scalar> image(rows(), 1);
  apply_product(lifted, image.view());
  double factor = 0;
  column_dots<Scalar>(lifted, image.view(), {&factor, 1});
  factor = std::isnormal(factor) && factor > 0 ? 1 / std::sqrt(factor) : 0;
  scale_columns<Scalar>(lifted, {&factor, 1}, lifted);
}

template <class Scalar>
void Linearization<Scalar>::apply_product(ConstView<Scalar> block, View<Scalar> image) const {
  for (Index k = 0; k < parts(); ++k) {
    apply_combination<Scalar>(*problem_, products_[k], part(block, k), part(image, k));
  }
}

template <class Scalar>
void Linearization<Scalar>::apply(ShiftedInverse<Scalar>& inverse, bool refined,
                                  ConstView<Scalar> from, View<Scalar> to) const {
  const double offset = inverse.shift().value() - centre_.value_or(0);
  const View<Scalar> solved = part(to, 0);
  {
    const Stopwatch stopwatch(inverse.statistics().sparse_seconds);
    counting::Combination secant = counting::scaled(slopes_, -1);
    for (std::size_t j = 0; j < leading_.size(); ++j) secant[j] -= offset * leading_[j];
    apply_combination<Scalar>(*problem_, secant, part(from, 0), solved);
    for (std::size_t j = 0; j < leading_.size(); ++j) {
      if (leading_[j] == 0) continue;
      problem_->terms()[j].action->add_scaled(part(from, 1), std::vector(from.cols, -leading_[j]),
                                              solved);
    }
  }
  if (refined) {
    inverse.solve_refined(solved);
  } else {
    inverse.solve(solved);
  }
  if (parts() == 1) return;
  copy<Scalar>(part(from, 0), part(to, 1));
  add_scaled_columns<Scalar>(solved, std::vector(from.cols, offset), part(to, 1));
}

template class Linearization<double>;
template class Linearization<Complex>;

}  // namespace plmr
