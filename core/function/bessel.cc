#include "core/function/bessel.h"

#include <algorithm>
#include <boost/math/special_functions/bessel.hpp>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "core/function/outward.h"

// The formulas are those of the NIST Digital Library of Mathematical Functions, chapter 10.
namespace plmr {
namespace {

namespace policies = boost::math::policies;
using Quiet = policies::policy<policies::domain_error<policies::ignore_error>,
                               policies::pole_error<policies::ignore_error>,
                               policies::overflow_error<policies::ignore_error>>;

// Boost works in long double, and its results are good to a few roundings of their envelope.
constexpr double kBesselError = 32 * kEpsilon;

// Y rises at least up to here, whatever its order.
constexpr double kLeastTurningPoint = 0.8;

// Beyond these, I overflows and K underflows, and a double no longer fixes the phase of J and Y.
constexpr double kFarForModified = 2000;
constexpr double kFarForOscillating = 1e15;

bool is_whole(double order) { return order == std::round(order); }
bool is_odd(double order) { return std::fmod(order, 2) != 0; }

bool is_entire(Operation kind, double order) {
  return is_whole(order) && (kind == Operation::kBesselJ || kind == Operation::kBesselI);
}

double bessel_value(Operation kind, double order, double x) {
  constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();
  if (x < 0 && !is_entire(kind, order)) return kUndefined;
  const double sign = x < 0 && is_odd(order) ? -1 : 1;
  x = std::abs(x);
  try {
    if (x > kFarForModified && kind == Operation::kBesselI) return sign * kInfinity;
    if (x > kFarForModified && kind == Operation::kBesselK) return 0;
    if (!(x <= kFarForOscillating)) return kUndefined;
    switch (kind) {
      case Operation::kBesselJ:
        return sign * boost::math::cyl_bessel_j(order, x, Quiet());
      case Operation::kBesselY:
        return boost::math::cyl_neumann(order, x, Quiet());
      case Operation::kBesselI:
        return sign * boost::math::cyl_bessel_i(order, x, Quiet());
      default:
        return boost::math::cyl_bessel_k(order, x, Quiet());
    }
  } catch (const std::runtime_error&) {  // a series that did not converge
    return kUndefined;
  }
}

// C' = (below C[order - 1] + above C[order + 1]) / 2
struct SlopeRule {
  double below = 1;
  double above = -1;
};

SlopeRule slope_rule(Operation kind) {
  if (kind == Operation::kBesselI) return {1, 1};
  return kind == Operation::kBesselK ? SlopeRule{-1, -1} : SlopeRule{};
}

Interval range_of_ends(Operation kind, double order, Interval x) {
  return library_range(bessel_value(kind, order, x.low), bessel_value(kind, order, x.high)) *
         Interval{1 - kBesselError, 1 + kBesselError};
}

// sqrt(J^2 + Y^2) bounds both. It falls with x and grows with the order.
double envelope(double order, double x) {
  const double size = std::hypot(bessel_value(Operation::kBesselJ, order, x),
                                 bessel_value(Operation::kBesselY, order, x));
  return std::isnan(size) ? kInfinity : size * (1 + kBesselError);
}

// J and Y rise until x has passed the order. Beyond, they stray from their chord by at most
// width^2 / 8 times their second derivative, which is a mean of orders up to two higher.
Interval oscillating_range(Operation kind, double order, Interval x) {
  const bool first_kind = kind == Operation::kBesselJ;
  const double turn = first_kind ? order : std::max(order, kLeastTurningPoint);
  const double cap = first_kind ? 1 : kInfinity;
  Interval range = range_of_ends(kind, order, x);
  if (x.high > turn) {
    const Interval rest = {std::max(x.low, turn), x.high};
    const double size = std::min(cap, envelope(order, rest.low));
    const double curvature =
        std::min(is_whole(order) ? cap : kInfinity, envelope(order + 2, rest.low));
    const Interval bulge = plus_minus(curvature) * exactly(width(rest) * width(rest) / 7);
    range = hull(range, range_of_ends(kind, order, rest) + bulge) + plus_minus(kBesselError * size);
    if (x.low >= turn) range = intersection(range, plus_minus(size));
  }
  return intersection(range, plus_minus(cap));
}

// NOLINTBEGIN(misc-no-recursion): each reflection removes its own cause
Interval bessel_range(Operation kind, double order, Interval x);

Interval reflected_range(Operation kind, double order, Interval x) {
  const auto of = [&](Operation other) { return bessel_range(other, order, x); };
  if (kind == Operation::kBesselK || (kind == Operation::kBesselI && is_whole(order))) {
    return of(kind);
  }
  if (is_whole(order)) return is_odd(order) ? -of(kind) : of(kind);
  const Interval rounding = {1 - kBesselError, 1 + kBesselError};
  const Interval sine = exactly(boost::math::sin_pi(order)) * rounding;
  const Interval cosine = exactly(boost::math::cos_pi(order)) * rounding;
  if (kind == Operation::kBesselI) {
    return of(kind) + exactly(2 / std::numbers::pi) * sine * of(Operation::kBesselK);
  }
  if (kind == Operation::kBesselJ) return cosine * of(kind) - sine * of(Operation::kBesselY);
  return cosine * of(kind) + sine * of(Operation::kBesselJ);
}

Interval bessel_range(Operation kind, double order, Interval x) {
  if (order < 0) return reflected_range(kind, -order, x);
  if (x.low < 0) {
    Interval range = bessel_range(kind, order, {std::max(0.0, -x.high), -x.low});
    if (is_odd(order)) range = -range;
    return x.high > 0 ? hull(range, bessel_range(kind, order, {0, x.high})) : range;
  }
  const bool monotone = kind == Operation::kBesselI || kind == Operation::kBesselK;
  return monotone ? range_of_ends(kind, order, x) : oscillating_range(kind, order, x);
}
// NOLINTEND(misc-no-recursion)

}  // namespace

ValueAndSlope evaluate_bessel(Operation kind, double order, double x) {
  if (!(std::abs(order) <= kHighestBesselOrder)) return {kInfinity, kInfinity};
  const SlopeRule rule = slope_rule(kind);
  return {bessel_value(kind, order, x), rule.below * bessel_value(kind, order - 1, x) / 2 +
                                            rule.above * bessel_value(kind, order + 1, x) / 2};
}

Enclosure enclose_bessel(Operation kind, double order, Interval x) {
  const Interval domain = is_entire(kind, order) ? kWholeLine : Interval{0, kInfinity};
  const Regularity regularity = regularity_within(x, domain);
  if (regularity == Regularity::kUndefined) return {kWholeLine, kWholeLine, regularity};
  x = intersection(x, domain);
  const SlopeRule rule = slope_rule(kind);
  return {bessel_range(kind, order, x),
          exactly(rule.below / 2) * bessel_range(kind, order - 1, x) +
              exactly(rule.above / 2) * bessel_range(kind, order + 1, x),
          regularity};
}

}  // namespace plmr
