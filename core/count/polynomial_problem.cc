#include "core/count/polynomial_problem.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "core/count/ends.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// Each step at least halves the bracket, so this reaches rounding.
constexpr int kDefinitePointSteps = 64;

// Ends up to this many times the typical row's scale are taken as they are.
constexpr double kOrdinaryEnd = 1e6;

// Each eigenvalue of the other type takes several factorizations to find.
constexpr Index kLargestKreinIndex = 64;

// The highest power of a shift must not overflow, even times a large entry.
constexpr double kLargestPower = 1e240;

// Eigenvalues that the last digit of a mass brings lie this many times further out than the
// horizon.
constexpr double kDigitClearance = 100;

double note_horizon(double horizon, double end, Findings& findings) {
  // Only a selection that reaches the high end could have expected more.
  if (horizon < 0) return horizon;
  findings.notes.push_back({hull(exactly(horizon), exactly(end)),
                            "the leading matrix is singular to rounding: eigenvalues beyond " +
                                number_text(horizon) + " are taken as infinite"});
  return horizon;
}

}  // namespace

std::optional<Family> PolynomialProblem::coefficients(const Combinations& terms) {
  Family family;
  family.fill(Combination(terms.size()));
  for (std::size_t j = 0; j < terms.size(); ++j) {
    const auto polynomial = polynomial_coefficients(terms.function(j));
    if (!polynomial || polynomial->size() > family.size()) return {};
    for (std::size_t k = 0; k < polynomial->size(); ++k) family[k][j] = (*polynomial)[k];
  }
  return family;
}

PolynomialProblem::PolynomialProblem(Family family, Counter& counter, Definiteness& definiteness)
    : family_(std::move(family)), counter_(counter), definiteness_(definiteness) {
  const Combinations& terms = counter.terms();
  quadratic_ = !terms.dominance(family_[2]).diagonal ||
               std::ranges::any_of(terms.diagonal(family_[2]), [](double d) { return d != 0; });
}

const RowScales& PolynomialProblem::scales() {
  if (scales_) return *scales_;
  RowScales all = counter_.balance(family_[0], family_[1]);
  const auto include = [&all](const RowScales& more) {
    if (more.typical == 0) return;
    all = {all.typical == 0 ? more.smallest : std::min(all.smallest, more.smallest),
           std::max(all.typical, more.typical), std::max(all.largest, more.largest)};
  };
  if (quadratic_) {
    const RowScales squares = counter_.balance(family_[0], family_[2]);
    // Light damping would put the balance of the first two matrices far beyond every eigenvalue.
    if (squares.typical > 0) all.typical = std::min(all.typical, std::sqrt(squares.typical));
    include({std::sqrt(squares.smallest), std::sqrt(squares.typical), std::sqrt(squares.largest)});
    const double smallest = all.smallest;
    include(counter_.balance(family_[1], family_[2]));
    if (smallest > 0) all.smallest = smallest;
  }
  // Matrices that share no row leave the scale open, and any will do.
  if (all.typical == 0) all = {1, 1, 1};
  return scales_.emplace(all);
}

// If sign T(turn) is positive definite and sign x* T x is concave, then its roots fall to the right
// of `turn` and rise to the left.
std::optional<PolynomialProblem::Types> PolynomialProblem::prove_by_definite_point(int sign) {
  const Family family = {scaled(family_[0], sign), scaled(family_[1], sign),
                         scaled(family_[2], sign)};
  const std::string sense = sign > 0 ? "positive" : "negative";
  const Index definite = sign > 0 ? 0 : counter_.terms().order();
  const bool at_zero = counter_.at(0).clear && counter_.at(0).cut.negatives == definite;
  const Definiteness::Search search =
      at_zero ? Definiteness::Search{0.0}
              : definiteness_.find_positive(family, scales().typical, kDefinitePointSteps,
                                            [&](double shift) { return counter_.at(shift).clear; });
  no_definite_point_ = search.impossible;
  if (search.point) {
    return Types{
        *search.point, -sign,
        std::string(quadratic_ ? "the quadratic is hyperbolic" : "the pencil is definite") +
            ", as T(" + number_text(*search.point) + ") is " + sense + " definite"};
  }
  // The same holds on both sides of zero for a free structure, and for one too stiff to tell.
  if (definiteness_.semidefinite_sign(family[0]) <= 0) return {};
  return Types{0, -sign, "T(0) is " + sense + " semidefinite"};
}

std::optional<PolynomialProblem::Types> PolynomialProblem::prove_types(Findings& findings) {
  const Definiteness::RoundedSign leading = definiteness_.mass_sign(family_[quadratic_ ? 2 : 1]);
  leading_sign_ = leading.sign;
  leading_level_ = leading.level;
  if (leading_level_ > 0) findings.notes.push_back({kWholeLine, kRoundedMassNote});
  if (quadratic_) {
    if (leading_sign_ == 0) return {};
    return prove_by_definite_point(-leading_sign_);
  }
  if (leading_sign_ != 0) return Types{.upper_type = leading_sign_};
  if (auto types = prove_by_definite_point(1)) return types;
  return prove_by_definite_point(-1);
}

std::optional<KreinSearch> PolynomialProblem::search_krein() {
  if (!quadratic_ || leading_sign_ == 0 || !counter_.at(0).clear) return {};
  const Index negatives = counter_.at(0).cut.negatives;
  const Index index = leading_sign_ < 0 ? negatives : counter_.terms().order() - negatives;
  if (index == 0 || index > kLargestKreinIndex) return {};
  // A singular mass would bring infinite eigenvalues of either type into the count.
  std::vector<Interval> mass;
  for (const double coefficient : family_[2]) mass.push_back(exactly(leading_sign_ * coefficient));
  if (!definiteness_.is_positive(mass)) return {};
  return search_other_type(family_, -leading_sign_, scales().typical, counter_, definiteness_);
}

std::optional<Index> PolynomialProblem::nullity_within(double reach, Precision precision) {
  Combination pencil = family_[0];
  for (std::size_t j = 0; j < pencil.size(); ++j) pencil[j] += reach * reach * family_[2][j];
  return counter_.terms().negatives(scaled(pencil, -leading_sign_), precision);
}

std::string PolynomialProblem::obstacle() const {
  if (!quadratic_) {
    return "no matrix A - sigma B was found to be definite, nor is B: such a pencil may have "
           "complex eigenvalues, which this method does not compute";
  }
  if (leading_sign_ == 0) {
    return "the matrix of lambda^2 is indefinite: such a quadratic may have complex eigenvalues, "
           "which this method does not compute";
  }
  return std::string("the quadratic ") + (no_definite_point_ ? "is not" : "could not be shown") +
         " hyperbolic (overdamped, or gyroscopic with a definite stiffness): such a problem may "
         "have complex eigenvalues, as with light damping, which this method does not compute";
}

std::optional<Index> PolynomialProblem::underdamped_negatives() const {
  if (!quadratic_ || leading_sign_ == 0 || !no_definite_point_) return {};
  return leading_sign_ > 0 ? 0 : counter_.terms().order();
}

bool PolynomialProblem::resolves(double shift, double least_margin) {
  // The second shift is for when the first happens to be an eigenvalue.
  return std::ranges::any_of(std::array{shift, 1.3819660112501051 * shift}, [&](double point) {
    const Count& probe = counter_.at(point);
    return probe.clear && probe.margin >= least_margin;
  });
}

// No eigenvalue lies beyond a shift at which T is definite with the sign that it has at infinity.
double PolynomialProblem::before_overflow(double shift, double end, Findings& findings) {
  const int sign = quadratic_ || shift > 0 ? leading_sign_ : -leading_sign_;
  const Count& probe = counter_.at(shift);
  if (sign == 0 || !probe.clear ||
      probe.cut.negatives != (sign > 0 ? 0 : counter_.terms().order())) {
    findings.doubts.push_back({hull({shift, shift}, {end, end}),
                               "eigenvalues beyond " + number_text(shift) +
                                   " cannot be counted without overflow: rescale the problem"});
  }
  return shift;
}

// The last digit of the leading matrix brings eigenvalues of either sign, as far out as it is
// small.
double PolynomialProblem::within_digits(double end, Findings& findings) {
  const double stretch = 1 / (kDigitClearance * leading_level_);
  const double far = scales().smallest * (quadratic_ ? std::sqrt(stretch) : stretch);
  return std::abs(end) <= far ? end : note_horizon(std::copysign(far, end), end, findings);
}

// Far out, T is its leading matrix. If that is singular only to rounding, its null space brings
// huge eigenvalues of either sign that stand for infinite ones.
double PolynomialProblem::within_horizon(double end, Findings& findings) {
  if (leading_level_ > 0) return within_digits(end, findings);
  if (end == 0 || (std::isfinite(end) && counter_.is_smooth({end, end}) && counter_.at(end).clear &&
                   counter_.at(end).margin >= kSafeMargin)) {
    return end;
  }
  const double ordinary = kOrdinaryEnd * scales().typical;
  if (std::abs(end) <= ordinary) return end;
  const double side = std::copysign(1.0, end);
  double far = std::min(std::abs(end), scales().largest / kEpsilon);
  const double furthest = quadratic_ ? std::sqrt(kLargestPower) : kLargestPower;
  if (far > furthest) return before_overflow(side * furthest, end, findings);
  const bool noisy = !std::isfinite(end) && !quadratic_ && leading_sign_ == 0 &&
                     definiteness_.is_semidefinite_in_norm(family_[1]);
  if (noisy) far = std::min(far, scales().typical / kSafeMargin);
  if (!resolves(side * far, kNullLevel)) {
    double near = scales().typical;
    const double margin = resolves(side * near, kSafeMargin) ? kSafeMargin : 0;
    if (!resolves(side * near, margin)) refuse_if_singular({-near, near}, counter_);
    while (far > 16 * near) {
      const double between = std::sqrt(near) * std::sqrt(far);
      (resolves(side * between, margin) ? near : far) = between;
    }
    far = near;
  } else if (!noisy) {
    return side * far;
  }
  return note_horizon(side * far, end, findings);
}

}  // namespace plmr::counting
