#include "core/solve/first_shift.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "core/count/zeros.h"
#include "core/dense/kernels.h"

namespace plmr {
namespace {

// Of the scale: far enough from an eigenvalue on the target, such as a rigid-body mode, for the
// factorization to be trusted, and so near that a fine mesh's eigenvalues are still further off.
constexpr double kOffTarget = 4e-12;

// Gershgorin's bound on the eigenvalues of side A against a definite mass; none without one.
std::optional<double> gershgorin_bound(const std::vector<double>& diagonal,
                                       const counting::Counter& counter) {
  const counting::Combinations& terms = counter.terms();
  const double share = std::abs(terms.definite_share(counter.slopes(0)));
  if (share == 0) return {};
  const std::vector<double> rows = terms.absolute_sum(counter.values(0));
  const std::vector<double> least_masses = terms.diagonal(counter.slopes(0));
  const std::vector<double> most_masses = terms.absolute_sum(counter.slopes(0));
  double bound = kInfinity;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double least = diagonal[i] - (rows[i] - std::abs(diagonal[i]));
    bound =
        std::min(bound, least / (least < 0 ? share * std::abs(least_masses[i]) : most_masses[i]));
  }
  return bound;
}

// As a rule a stiffness is semidefinite, to rounding or to the digits of its file.
template <class Scalar>
bool move_beyond_end(int side, int type, double scale, Census<Scalar>& census) {
  const counting::Counter& counter = census.counter();
  std::vector<double> diagonal = counter.terms().diagonal(counter.values(0));
  for (double& entry : diagonal) entry *= -type * side;
  const auto is_beyond = [&](double point) {
    const Factorization<Scalar>& factor = census.inverse().factor(side * point);
    return factor.trustworthy() &&
           factor.inertia().negative == (type * side < 0 ? 0 : census.problem().order());
  };
  const auto [lowest, highest] = std::ranges::minmax(diagonal);
  if (lowest >= 0 && highest > 0) {
    const double by_digits = 16 * counting::margin_outside_zeros(counter);
    if (is_beyond(-kOffTarget * scale)) return true;
    if (by_digits > kOffTarget && is_beyond(-by_digits * scale)) return true;
  }
  const std::optional<double> bound = gershgorin_bound(diagonal, counter);
  return bound && is_beyond(*bound - kOffTarget * (scale + std::abs(*bound)));
}

// From the shift to the nearest eigenvalue, roughly, by the power method.
template <class Scalar>
double nearest_distance(const Linearization<Scalar>& form, ShiftedInverse<Scalar>& inverse) {
  constexpr int kSteps = 5;
  Block<Scalar> work(form.rows(), 2);
  const View<Scalar> vector = work.columns(0, 1);
  const View<Scalar> image = work.columns(1, 1);
  fill_random(1, vector);
  double factor = 0;
  for (int step = 0; step < kSteps; ++step) {
    form.apply(inverse, false, vector, image);
    form.apply_product(image, vector);
    column_dots<Scalar>(image, vector, {&factor, 1});
    factor = 1 / std::sqrt(factor);
    scale_columns<Scalar>(image, {&factor, 1}, vector);
  }
  return factor;
}

}  // namespace

double typical_scale(const counting::Counter& counter, const counting::Combination& mass) {
  const std::vector<double> rows = counter.terms().absolute_sum(counter.values(0));
  const std::vector<double> masses = counter.terms().absolute_sum(mass);
  std::vector<double> ratios;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (std::isnormal(rows[i] / masses[i])) ratios.push_back(rows[i] / masses[i]);
  }
  if (ratios.empty()) return 0;
  const auto median = ratios.begin() + std::ssize(ratios) / 2;
  std::ranges::nth_element(ratios, median);
  return *median;
}

template <class Scalar>
bool move_to_first_shift(const Selection& selection, int type, double scale,
                         Census<Scalar>& census) {
  using Kind = Selection::Kind;
  if (selection.kind == Kind::kLowest) return move_beyond_end(1, type, scale, census);
  if (selection.kind == Kind::kHighest) return move_beyond_end(-1, type, scale, census);
  const double target = selection.target;
  if (selection.kind == Kind::kNear) {
    return census.inverse().factor(target - kOffTarget * (scale + std::abs(target))).trustworthy();
  }
  // Only the planner can step over eigenvalues on the bound.
  counting::Counter& counter = census.counter();
  return (target == 0 ? counting::is_clear_of_zeros(counter) : counter.at(target).clear) &&
         census.move_to(target);
}

// A structure's n-th eigenvalue is about the first times a power of n. Each count corrects the
// power.
template <class Scalar>
bool move_inward(double bound, int side, Index count, const Linearization<Scalar>& form,
                 Census<Scalar>& census) {
  constexpr int kMostTries = 4;
  const counting::Count origin = census.counter().at(bound);
  const double first = nearest_distance(form, census.inverse());
  const auto wanted = double(count);
  double reach = first * std::pow(wanted, census.problem().is_linear() ? 1 : 0.55);
  for (int attempt = 0; attempt < kMostTries && std::isnormal(reach); ++attempt) {
    const Factorization<Scalar>& factor = census.inverse().factor(bound + side * reach);
    const auto found = double(std::abs(factor.inertia().negative - origin.cut.negatives));
    if (factor.trustworthy() && found >= 0.7 * wanted && found <= 1.5 * wanted) return true;
    const double power = found < 2 ? 1 : std::log(reach / first) / std::log(found);
    reach *= std::pow(wanted / std::max(found, 1.0), std::clamp(power, 0.3, 2.0));
  }
  return false;
}

template bool move_inward(double, int, Index, const Linearization<double>&, Census<double>&);
template bool move_inward(double, int, Index, const Linearization<Complex>&, Census<Complex>&);
template bool move_to_first_shift(const Selection&, int, double, Census<double>&);
template bool move_to_first_shift(const Selection&, int, double, Census<Complex>&);

}  // namespace plmr
