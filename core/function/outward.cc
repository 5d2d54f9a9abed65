#include "core/function/outward.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace plmr {
namespace {

// glibc documents at most two units in the last place for the functions used here.
constexpr double kLibraryError = 3 * kEpsilon;

// Below this, the error of a product or quotient may itself underflow.
constexpr double kUnderflowRisk = std::numeric_limits<double>::min() / kEpsilon;

// A rounded result and its neighbour on the side of `error`; both neighbours if that is unknown.
Interval around(double rounded, double error) {
  if (std::isnan(rounded)) return kWholeLine;
  return {error >= 0 ? rounded : std::nextafter(rounded, -kInfinity),
          error <= 0 ? rounded : std::nextafter(rounded, kInfinity)};
}

Interval underflowed(double rounded) {
  return std::signbit(rounded) ? Interval{-2 * kUnderflowRisk, 0} : Interval{0, 2 * kUnderflowRisk};
}

Interval rounded_sum(double a, double b) {
  const double sum = a + b;
  const double b_share = sum - a;
  return around(sum, (a - (sum - b_share)) + (b - b_share));
}

Interval rounded_product(double a, double b) {
  if (a == 0 || b == 0) return {0, 0};
  const double product = a * b;
  if (std::abs(product) < kUnderflowRisk) return underflowed(product);
  return around(product, std::fma(a, b, -product));
}

Interval rounded_quotient(double a, double b) {
  if (a == 0) return {0, 0};
  const double quotient = a / b;
  if (std::abs(quotient) < kUnderflowRisk) return underflowed(quotient);
  const double remainder = std::abs(a) < kUnderflowRisk ? NAN : std::fma(-quotient, b, a);
  return around(quotient, b > 0 ? remainder : -remainder);
}

Interval over_corners(Interval (*operation)(double, double), Interval a, Interval b) {
  return hull(hull(operation(a.low, b.low), operation(a.low, b.high)),
              hull(operation(a.high, b.low), operation(a.high, b.high)));
}

}  // namespace

Interval operator-(Interval x) { return {-x.high, -x.low}; }

Interval operator+(Interval a, Interval b) {
  return {rounded_sum(a.low, b.low).low, rounded_sum(a.high, b.high).high};
}

Interval operator-(Interval a, Interval b) { return a + -b; }

Interval operator*(Interval a, Interval b) { return over_corners(rounded_product, a, b); }

Interval operator/(Interval a, Interval b) {
  return contains(b, 0) ? kWholeLine : over_corners(rounded_quotient, a, b);
}

Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

Interval intersection(Interval a, Interval b) {
  return {std::max(a.low, b.low), std::min(a.high, b.high)};
}

Interval library_range(double at_low, double at_high) {
  if (std::isnan(at_low) || std::isnan(at_high)) return kWholeLine;
  return Interval{std::min(at_low, at_high), std::max(at_low, at_high)} *
         Interval{1 - kLibraryError, 1 + kLibraryError};
}

double balanced_middle(Interval x) {
  constexpr double kWideRatio = 16;
  if (x.low > 0 && x.high > kWideRatio * x.low) return std::sqrt(x.low) * std::sqrt(x.high);
  if (x.high < 0 && x.low < kWideRatio * x.high) return -std::sqrt(-x.low) * std::sqrt(-x.high);
  return middle(x);
}

}  // namespace plmr
