#include "core/count/definiteness.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>

#include "core/function/outward.h"

namespace plmr::counting {
namespace {

// The error of forming and factoring a combination, relative to the terms' majorants.
constexpr double kFormingError = 4 * kEpsilon;

constexpr Interval kNowhere = {kInfinity, -kInfinity};

// Where a + b t + c t^2 is positive. A positive c is rounding, and is dropped.
Interval positive_stretch(double a, double b, double c) {
  if (c >= 0) {
    if (b == 0) return a > 0 ? kWholeLine : kNowhere;
    return b > 0 ? Interval{-a / b, kInfinity} : Interval{-kInfinity, -a / b};
  }
  const double size = std::max(std::abs(b), std::sqrt(std::abs(a)) * std::sqrt(-c));
  const double discriminant = (b / size) * (b / size) - 4 * (a / size) * (c / size);
  if (!(discriminant > 0)) return kNowhere;
  const double half_sum = -(b + std::copysign(size * std::sqrt(discriminant), b)) / 2;
  return {std::min(half_sum / c, a / half_sum), std::max(half_sum / c, a / half_sum)};
}

// Zero comes first: stiffness matrices are definite. `misses` moves it off inconclusive points.
double point_within(Interval bracket, double scale, int misses) {
  if (misses == 0 && bracket.low < 0 && bracket.high > 0) return 0;
  const double finite_low = std::isfinite(bracket.low) ? std::abs(bracket.low) : 0;
  const double finite_high = std::isfinite(bracket.high) ? std::abs(bracket.high) : 0;
  const double reach = 4 * std::max(finite_low + finite_high, scale);
  bracket = intersection(bracket, {-reach, reach});
  const double centre = balanced_middle(bracket);
  if (misses == 0) return centre;
  return balanced_middle(misses % 2 == 1 ? Interval{centre, bracket.high}
                                         : Interval{bracket.low, centre});
}

Combination member_of(const Family& family, double t) {
  Combination member(family[0].size());
  for (std::size_t j = 0; j < member.size(); ++j) {
    member[j] = family[0][j] + t * (family[1][j] + t * family[2][j]);
  }
  return member;
}

double form_of(const Combination& combination, const Combination& forms) {
  return std::inner_product(combination.begin(), combination.end(), forms.begin(), 0.0);
}

}  // namespace

Combination scaled(Combination combination, double factor) {
  for (double& value : combination) value *= factor;
  return combination;
}

Index Definiteness::negatives_beyond_rounding(const Combination& combination, double level) {
  Padding padding = {.majorants = combination};
  for (std::size_t j = 0; j < combination.size(); ++j) {
    if (combination[j] == 0) continue;
    padding.majorants[j] = std::abs(combination[j]) *
                           std::max({kNullLevel / terms_.majorant_excess(j), kFormingError, level});
  }
  return terms_.factor(combination, padding, false).inertia.negative;
}

int Definiteness::semidefinite_sign(const Combination& combination) {
  const auto [lowest, highest] = std::ranges::minmax(terms_.diagonal(combination));
  if (lowest < 0 && highest > 0) return 0;
  if (const double share = terms_.definite_share(combination); share != 0)
    return share > 0 ? 1 : -1;
  if (const int sign = terms_.dominance(combination).sign; sign != 0) return sign;
  if (lowest == highest && lowest == 0) return 0;
  const int sign = lowest < 0 ? -1 : 1;
  return negatives_beyond_rounding(scaled(combination, sign)) == 0 ? sign : 0;
}

Definiteness::RoundedSign Definiteness::mass_sign(const Combination& combination) {
  if (const int sign = semidefinite_sign(combination); sign != 0) return {sign};
  double level = 0;
  for (std::size_t j = 0; j < combination.size(); ++j) {
    if (combination[j] != 0) level = std::max(level, terms_.entry_rounding(j));
  }
  const auto [lowest, highest] = std::ranges::minmax(terms_.diagonal(combination));
  if (level <= kFormingError || (lowest < 0 && highest > 0)) return {};
  const int sign = lowest < 0 ? -1 : 1;
  if (negatives_beyond_rounding(scaled(combination, sign), level) > 0) return {};
  return {sign, level};
}

int Definiteness::term_sign(std::size_t term) {
  std::optional<int>& sign = term_signs_[term];
  if (!sign) {
    Combination alone(terms_.size());
    alone[term] = 1;
    sign = semidefinite_sign(alone);
  }
  return *sign;
}

bool Definiteness::is_semidefinite_in_norm(const Combination& combination) {
  const auto [lowest, highest] = std::ranges::minmax(terms_.diagonal(combination));
  const double level = kNullLevel * std::max(-lowest, highest);
  if (std::min(-lowest, highest) >= level) return false;
  const Combination positive = scaled(combination, highest > -lowest ? 1 : -1);
  return terms_.factor(positive, {.identity = level}, false).inertia.negative == 0;
}

Inertia Definiteness::rounded_inertia(const Combination& combination) {
  Inertia inertia;
  if (const Dominance dominance = terms_.dominance(combination);
      dominance.diagonal || dominance.strict) {
    const std::vector<double> entries = terms_.diagonal(combination);
    inertia.negative = std::ranges::count_if(entries, [](double entry) { return entry < 0; });
    inertia.positive = std::ranges::count_if(entries, [](double entry) { return entry > 0; });
  } else {
    inertia.negative = negatives_beyond_rounding(combination);
    inertia.positive = negatives_beyond_rounding(scaled(combination, -1));
  }
  inertia.zero = terms_.order() - inertia.negative - inertia.positive;
  return inertia;
}

Definiteness::Bound Definiteness::bound(const std::vector<Interval>& ranges, int side) {
  Bound result = {Combination(ranges.size()), {.majorants = Combination(ranges.size())}};
  for (std::size_t j = 0; j < ranges.size(); ++j) {
    result.combination[j] = middle(ranges[j]);
    if (width(ranges[j]) <= kFormingError * magnitude(ranges[j])) continue;
    if (const int sign = term_sign(j); sign != 0) {
      result.combination[j] = sign == side ? ranges[j].high : ranges[j].low;
    } else {
      result.padding.majorants[j] = side * width(ranges[j]) / 2;
    }
  }
  return result;
}

bool Definiteness::is_positive(const std::vector<Interval>& ranges) {
  if (!std::ranges::all_of(ranges, [](Interval x) { return std::isfinite(width(x)); }))
    return false;
  const auto [combination, padding] = bound(ranges, -1);
  if (std::ranges::min(terms_.diagonal(combination)) <= 0) return false;
  const bool unpadded = std::ranges::all_of(padding.majorants, [](double c) { return c == 0; });
  if (unpadded && terms_.dominance(combination).strict) return true;
  const Factored factored = terms_.factor(combination, padding, false);
  return factored.trustworthy && factored.inertia.positive == terms_.order();
}

// Each eigenvalue of the matrix T(lambda) lies between those of its two bounds.
bool Definiteness::excludes_eigenvalues(Interval interval) {
  std::vector<Interval> ranges;
  for (const Enclosure& bounds : counter_.enclosures(interval)) {
    if (!std::isfinite(width(bounds.value))) return false;
    ranges.push_back(bounds.value);
  }
  std::vector<Index> negatives;
  for (const int side : {-1, 1}) {
    auto [combination, padding] = bound(ranges, side);
    for (std::size_t j = 0; j < ranges.size(); ++j) {
      padding.majorants[j] += side * kFormingError * magnitude(ranges[j]);
    }
    const Factored factored = terms_.factor(combination, padding, false);
    if (!factored.trustworthy) return false;
    if (factored.inertia.negative == (side < 0 ? 0 : terms_.order())) return true;
    negatives.push_back(factored.inertia.negative);
  }
  return negatives.front() == negatives.back();
}

// The points wanted form an interval, and every vector x confines it to where x* C(t) x > 0. Unit
// vectors give the first bracket, and each failed factorization a vector that cuts its point off.
Definiteness::Search Definiteness::find_positive(const Family& family, double scale, int most_steps,
                                                 const std::function<bool(double)>& confirm) {
  constexpr int kMostMisses = 3;
  const std::array diagonals = {terms_.diagonal(family[0]), terms_.diagonal(family[1]),
                                terms_.diagonal(family[2])};
  Interval bracket = kWholeLine;
  for (Index i = 0; i < terms_.order(); ++i) {
    bracket =
        intersection(bracket, positive_stretch(diagonals[0][i], diagonals[1][i], diagonals[2][i]));
  }
  for (int step = 0, misses = 0; step < most_steps && misses < kMostMisses; ++step) {
    if (!(bracket.low < bracket.high)) return {.impossible = true};
    const double t = point_within(bracket, scale, misses);
    const Combination member = member_of(family, t);
    const Dominance dominance = terms_.dominance(member);
    if (dominance.strict && dominance.sign > 0) return {t};
    const Factored factored = terms_.factor(member, {}, true);
    if (factored.trustworthy && factored.inertia.negative == 0 && (!confirm || confirm(t)))
      return {t};
    if (factored.witness.empty() || !(form_of(member, factored.witness) < 0)) {
      ++misses;
      continue;
    }
    const Interval allowed =
        positive_stretch(form_of(family[0], factored.witness), form_of(family[1], factored.witness),
                         form_of(family[2], factored.witness));
    bracket = intersection(bracket, allowed);
    misses = bracket.low < t && t < bracket.high ? misses + 1 : 0;
  }
  return {};
}

}  // namespace plmr::counting
