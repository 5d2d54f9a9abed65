#include "core/method/unfactored/spectrum_end.h"

#include <algorithm>
#include <cmath>

#include "core/dense/kernels.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
#include "core/problem/entries.h"

namespace plmr {
namespace {

// Each vector gives the right sign if the problem is definite, so a matrix's trace will do.
template <class Scalar>
double sample_form(const Term<Scalar>& term, std::span<const double> diagonal, Index order) {
  if (term.action->identity_multiple() != 0) return term.action->identity_multiple();
  if (term.matrix) {
    double trace = 0;
    for (const double entry : diagonal) trace += entry;
    return trace / static_cast<double>(order);
  }
  Block<Scalar> work(order, 2);
  fill_random(1, work.columns(0, 1));
  term.action->apply(work.columns(0, 1), work.columns(1, 1));
  double form = 0;
  double squares = 0;
  column_dots<Scalar>(work.columns(0, 1), work.columns(1, 1), {&form, 1});
  squared_norms<Scalar>(work.columns(0, 1), {}, {&squares, 1});
  return form / squares;
}

}  // namespace

template <class Scalar>
bool SpectrumEnd<Scalar>::has_end(const Problem<Scalar>& problem, int direction) {
  const Interval domain = problem.domain().value_or(kWholeLine);
  if (problem.is_linear() || std::isfinite(direction > 0 ? domain.low : domain.high)) return true;
  return std::ranges::all_of(problem.terms(), [](const Term<Scalar>& term) {
    const auto coefficients = polynomial_coefficients(term.function);
    return coefficients && coefficients->size() <= 3;
  });
}

template <class Scalar>
SpectrumEnd<Scalar>::SpectrumEnd(const Problem<Scalar>& problem, int direction)
    : oriented_(problem, direction),
      domain_(problem.is_linear() ? kWholeLine : turn(problem.domain().value_or(kWholeLine))) {
  constexpr double kFarBelow = -1e100;
  for (const Term<Scalar>& term : problem.terms()) {
    const bool has_entries = term.matrix && term.action->identity_multiple() == 0;
    diagonals_.push_back(has_entries ? diagonal_of(*term.matrix) : std::vector<double>());
    forms_.push_back(sample_form(term, diagonals_.back(), order()));
  }
  sign_ = dot(values(std::max(domain_.low, kFarBelow)), forms_) < 0 ? -1 : 1;
}

template <class Scalar>
std::vector<double> SpectrumEnd<Scalar>::values(double mu) const {
  std::vector<double> result = oriented_.at(mu).values;
  for (double& value : result) value *= sign_;
  return result;
}

template <class Scalar>
std::vector<double> SpectrumEnd<Scalar>::descents(double mu) const {
  std::vector<double> result = oriented_.at(mu).slopes;
  for (double& slope : result) slope *= -sign_;
  return result;
}

template <class Scalar>
void SpectrumEnd<Scalar>::apply(ConstView<Scalar> block, std::span<const double> points,
                                View<Scalar> result) const {
  std::vector<std::vector<double>> factors(term_count());
  for (const double point : points) {
    const std::vector<double> coefficients = values(point);
    for (Index j = 0; j < term_count(); ++j) factors[j].push_back(coefficients[j]);
  }
  std::vector<ScaledOperator<Scalar>> terms(term_count());
  for (Index j = 0; j < term_count(); ++j)
    terms[j] = {problem().terms()[j].action.get(), factors[j]};
  combine(terms, block, result);
}

template <class Scalar>
std::vector<double> SpectrumEnd<Scalar>::diagonal(std::span<const double> coefficients) const {
  std::vector<double> sum(order());
  for (Index j = 0; j < term_count(); ++j) {
    if (coefficients[j] == 0) continue;
    const Term<Scalar>& term = problem().terms()[j];
    if (const std::vector<double>& entries = diagonals_[j]; !entries.empty()) {
      for (Index i = 0; i < order(); ++i) sum[i] += coefficients[j] * entries[i];
    } else {
      const double entry = coefficients[j] * std::copysign(term.action->norm(), forms_[j]);
      for (double& total : sum) total += entry;
    }
  }
  return sum;
}

template <class Scalar>
bool SpectrumEnd<Scalar>::is_diagonal(std::span<const double> coefficients) const {
  for (Index j = 0; j < term_count(); ++j) {
    const Term<Scalar>& term = problem().terms()[j];
    if (coefficients[j] == 0 || term.action->identity_multiple() != 0) continue;
    if (!term.matrix) return false;
    const HermitianMatrix<Scalar>& matrix = *term.matrix;
    for (Index column = 0; column < order(); ++column) {
      for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
        if (matrix.rows[at] != column && matrix.values[at] != Scalar(0)) return false;
      }
    }
  }
  return true;
}

template class SpectrumEnd<double>;
template class SpectrumEnd<Complex>;

}  // namespace plmr
