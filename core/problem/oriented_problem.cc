#include "core/problem/oriented_problem.h"

#include <algorithm>

namespace plmr {

template <class Scalar>
Coefficients OrientedProblem<Scalar>::at(double point) const {
  Coefficients result{std::vector<double>(term_count()), std::vector<double>(term_count())};
  problem_.evaluate(turn(point), result.values, result.slopes);
  for (double& slope : result.slopes) slope *= direction_;
  return result;
}

template <class Scalar>
std::optional<double> OrientedProblem<Scalar>::rayleigh_functional(std::span<const double> forms,
                                                                   double guess,
                                                                   Interval bounds) const {
  guess = std::clamp(guess, bounds.low, bounds.high);
  const auto root = problem_.rayleigh_functional(forms, turn(guess), turn(bounds));
  if (!root) return std::nullopt;
  return turn(*root);
}

template <class Scalar>
void OrientedProblem<Scalar>::apply(ConstView<Scalar> block, std::span<const double> points,
                                    View<Scalar> result) const {
  apply_sum(block, points, &Coefficients::values, result);
}

template <class Scalar>
void OrientedProblem<Scalar>::apply_derivative(ConstView<Scalar> block,
                                               std::span<const double> points,
                                               View<Scalar> result) const {
  apply_sum(block, points, &Coefficients::slopes, result);
}

template <class Scalar>
void OrientedProblem<Scalar>::apply_sum(ConstView<Scalar> block, std::span<const double> points,
                                        std::vector<double> Coefficients::*part,
                                        View<Scalar> result) const {
  std::vector<std::vector<double>> factors(term_count(), std::vector<double>(block.cols));
  for (Index k = 0; k < block.cols; ++k) {
    const Coefficients coefficients = at(points[k]);
    for (Index j = 0; j < term_count(); ++j) factors[j][k] = (coefficients.*part)[j];
  }
  std::vector<ScaledOperator<Scalar>> terms;
  terms.reserve(factors.size());
  for (Index j = 0; j < term_count(); ++j)
    terms.push_back({problem_.terms()[j].action.get(), factors[j]});
  combine(terms, block, result);
}

template class OrientedProblem<double>;
template class OrientedProblem<Complex>;

}  // namespace plmr
