#include "core/method/unfactored/end_inverse.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/modulus.h"

namespace plmr {
namespace {

// The least of (a_ii - sum of |a_ij|) / b_ii.
template <class Scalar>
double gershgorin_bound(const SpectrumEnd<Scalar>& end, std::vector<double> margins,
                        const std::vector<double>& mass) {
  const std::vector<double> coefficients = end.values(0);
  for (Index j = 0; j < end.term_count(); ++j) {
    if (coefficients[j] == 0) continue;
    const HermitianMatrix<Scalar>& matrix = *end.problem().terms()[j].matrix;
    for (Index column = 0; column < matrix.order; ++column) {
      double radius = 0;
      for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
        radius += matrix.rows[at] == column ? 0 : modulus(matrix.values[at]);
      }
      margins[column] -= std::abs(coefficients[j]) * radius;
    }
  }
  double bound = kInfinity;
  for (Index i = 0; i < end.order(); ++i) {
    if (mass[i] > 0) bound = std::min(bound, margins[i] / mass[i]);
  }
  return std::isfinite(bound) ? bound : 0;
}

// A quadratic's leading term makes the diagonal positive and falling somewhere below zero.
template <class Scalar>
double shift_below_quadratic(const SpectrumEnd<Scalar>& end) {
  double shift = std::min(end.domain().high, -1e-6);
  while (shift > -1e100 && (std::ranges::min(end.diagonal(end.values(shift))) <= 0 ||
                            std::ranges::min(end.diagonal(end.descents(shift))) <= 0)) {
    shift *= 4;
  }
  return shift;
}

// Of |F(mu)| / |F'(mu)| on the diagonal: the lower quartile and the largest.
template <class Scalar>
Interval diagonal_ratios(const SpectrumEnd<Scalar>& end, double mu) {
  std::vector<double> ratios = end.diagonal(end.values(mu));
  const std::vector<double> mass = end.diagonal(end.descents(mu));
  for (Index i = 0; i < end.order(); ++i) ratios[i] = std::abs(ratios[i] / mass[i]);
  std::erase_if(ratios, [](double ratio) { return !std::isnormal(ratio); });
  if (ratios.empty()) return {};
  const auto quartile = ratios.begin() + std::ssize(ratios) / 4;
  std::ranges::nth_element(ratios, quartile);
  return {*quartile, *std::max_element(quartile, ratios.end())};
}

// `floor` is not quite the shift, which keeps the inverse of a singular stiffness in range.
template <class Scalar>
EndOutlook outlook_from(const SpectrumEnd<Scalar>& end, double floor,
                        const sparse::Matrices<Scalar>& matrices, Index depth) {
  constexpr double kOffsetShare = 1e-9;
  const Interval ratios = diagonal_ratios(end, floor);
  const double offset = end.is_linear() ? kOffsetShare * ratios.low : 0;
  EndOutlook outlook{floor - offset, floor + offset, ratios.low + std::abs(floor),
                     end.is_linear() && end.is_diagonal(end.descents(0))};
  if (matrices.empty()) return outlook;
  outlook.conditioning = conditioning_of(matrices, end.values(outlook.shift), depth);
  // Lanczos scales by the mass anyway, and the block method gets the diagonal for nothing.
  if (outlook.has_diagonal_mass && ratios.low > 0)
    outlook.conditioning.diagonal_spread = ratios.high / ratios.low;
  outlook.kind = choose_preconditioner(outlook.conditioning);
  if (outlook.kind == PreconditionerKind::kNone && !outlook.has_diagonal_mass)
    outlook.kind = PreconditionerKind::kDiagonal;
  return outlook;
}

}  // namespace

template <class Scalar>
EndOutlook outlook_of(const SpectrumEnd<Scalar>& end, Context& context) {
  const double low = end.domain().low;
  if (!end.problem().has_matrices())
    return outlook_from<Scalar>(end, std::isfinite(low) ? low : 0, {}, 0);
  sparse::Matrices<Scalar> matrices;
  for (const Term<Scalar>& term : end.problem().terms()) matrices.push_back(term.matrix);
  const Index depth = depth_of(matrices, context);
  if (!end.is_linear())
    return outlook_from(end, std::isfinite(low) ? low : shift_below_quadratic(end), matrices,
                        depth);

  const std::vector<double> stiffness = end.diagonal(end.values(0));
  const double bound = gershgorin_bound(end, stiffness, end.diagonal(end.descents(0)));
  // A stiffness is semidefinite without being diagonally dominant.
  if (bound < 0 && std::ranges::min(stiffness) > 0) {
    const EndOutlook at_zero = outlook_from(end, 0, matrices, depth);
    if (at_zero.kind != PreconditionerKind::kNone) return at_zero;
  }
  return outlook_from(end, bound > 0 && !end.is_diagonal(end.descents(0)) ? 0 : bound, matrices,
                      depth);
}

template <class Scalar>
EndInverse<Scalar>::EndInverse(const SpectrumEnd<Scalar>& end, double shift,
                               const PreconditionerOptions& options,
                               std::shared_ptr<const Preconditioner<Scalar>> given,
                               View<const Scalar> near_null, Allowance& allowance)
    : end_(end),
      shift_(shift),
      options_(options),
      near_null_(near_null),
      allowance_(allowance),
      inverse_(std::move(given)) {
  constexpr int kMostMoves = 8;
  const bool builds = !inverse_ && options.kind != PreconditionerKind::kNone;
  moves_left_ = builds ? kMostMoves : 0;
  options_.absolute = true;
  if (builds) inverse_ = build(options_);
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> EndInverse<Scalar>::build(
    const PreconditionerOptions& options) const {
  return make_preconditioner<Scalar>(end_.problem(), end_.turn(shift_), options, allowance_.context,
                                     allowance_.statistics, nullptr, near_null_);
}

template <class Scalar>
void EndInverse<Scalar>::apply_roughly(View<Scalar> block) const {
  if (!inverse_) return;
  const Stopwatch stopwatch(allowance_.statistics.solve_seconds);
  allowance_.statistics.preconditioner_applications += block.cols;
  inverse_->apply_roughly(block, allowance_.context);
}

// The distance to the first value is measured by the values' spread. Too near, the inverse drowns
// all in the first vector; too far, it does not tell the values apart.
template <class Scalar>
void EndInverse<Scalar>::follow(std::span<const double> values) {
  constexpr double kNearest = 1e-5;
  constexpr double kFarthest = 4;
  constexpr double kBest = 0.3;
  constexpr double kSettled = 0.1;
  const double spread = values.back() - values.front();
  const double fall = std::exchange(last_first_value_, values.front()) - values.front();
  const double distance = values.front() - shift_;
  if (moves_left_ == 0 || !(spread > 1e-10 * std::abs(distance)) || fall > kSettled * spread)
    return;
  if (distance >= kNearest * spread && distance <= kFarthest * spread) return;
  const double better = std::max(values.front() - kBest * spread, end_.domain().low);
  if (better == shift_) return;
  --moves_left_;
  shift_ = better;
  inverse_ = nullptr;
  inverse_ = build(options_);
}

template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> EndInverse<Scalar>::definite() const {
  if (inverse_ && inverse_->is_positive_definite()) return inverse_;
  // Lanczos scales by a graded mass, and so must the test.
  const auto [least, most] = std::ranges::minmax(end_.diagonal(end_.descents(shift_)));
  if (!inverse_ && most <= 2 * least) return nullptr;
  if (!end_.problem().has_matrices()) return nullptr;
  return build({.kind = PreconditionerKind::kDiagonal, .absolute = true});
}

template EndOutlook outlook_of(const SpectrumEnd<double>&, Context&);
template EndOutlook outlook_of(const SpectrumEnd<Complex>&, Context&);
template class EndInverse<double>;
template class EndInverse<Complex>;

}  // namespace plmr
