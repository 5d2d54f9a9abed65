#include "core/function/range.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <utility>
#include <vector>

#include "core/function/bessel.h"
#include "core/function/outward.h"
#include "core/function/program.h"
#include "core/function/table.h"

namespace plmr {
namespace {

constexpr Interval kZeroRange = {0, 0};
constexpr Interval kOneRange = {1, 1};
constexpr Interval kNonNegative = {0, kInfinity};

// Leaves room to multiply by a matrix entry and to add up.
constexpr double kLargestBound = 1e280;

// Under pi, so that sine and cosine turn at most once.
constexpr double kShortArc = 3;

constexpr std::size_t kMostTrackedCoefficients = 9;

Interval absolute_range(Interval x) {
  return {contains(x, 0) ? 0 : std::min(std::abs(x.low), std::abs(x.high)), magnitude(x)};
}

Interval square_range(Interval x) { return absolute_range(x) * absolute_range(x); }

Interval power_range(Interval x, double exponent) {
  if (exponent == 0) return kOneRange;
  if (exponent == 1) return x;
  if (exponent == 2) return square_range(x);
  if (exponent < 0 && contains(x, 0)) return kWholeLine;
  if (std::fmod(exponent, 2) == 0) x = absolute_range(x);
  return library_range(std::pow(x.low, exponent), std::pow(x.high, exponent));
}

// A sine wave, from its values and slopes at the ends.
Interval wave_range(Interval x, ValueAndSlope low, ValueAndSlope high) {
  if (!(width(x) < kShortArc)) return {-1, 1};
  Interval range = library_range(low.value, high.value);
  if (low.slope > 0 && high.slope < 0) range.high = 1;
  if (low.slope < 0 && high.slope > 0) range.low = -1;
  return intersection(range, {-1, 1});
}

Interval sine_range(Interval x) {
  return wave_range(x, {std::sin(x.low), std::cos(x.low)}, {std::sin(x.high), std::cos(x.high)});
}

Interval cosine_range(Interval x) {
  return wave_range(x, {std::cos(x.low), -std::sin(x.low)}, {std::cos(x.high), -std::sin(x.high)});
}

Interval cosh_range(Interval x) {
  return library_range(std::cosh(absolute_range(x).low), std::cosh(magnitude(x)));
}

Interval sinh_range(Interval x) { return library_range(std::sinh(x.low), std::sinh(x.high)); }

// The functions that need an operand that is not negative.
Enclosure enclose_root_or_log(const Step& step, Interval x) {
  const Regularity regularity = regularity_within(x, kNonNegative);
  if (regularity == Regularity::kUndefined) return {kWholeLine, kWholeLine, regularity};
  x = intersection(x, kNonNegative);
  if (step.operation == Operation::kLog) {
    return {library_range(std::log(x.low), std::log(x.high)), kOneRange / x, regularity};
  }
  const double exponent = step.operation == Operation::kSqrt ? 0.5 : step.constant;
  const Interval value = power_range(x, exponent);
  const Interval factor = {exponent, exponent};
  if (x.low > 0) {
    const Interval low = {x.low, x.low};
    const Interval high = {x.high, x.high};
    return {value,
            factor * hull(power_range(low, exponent) / low, power_range(high, exponent) / high)};
  }
  return {value, factor * kNonNegative, regularity};
}

Interval root_range(Interval x) { return power_range(intersection(x, kNonNegative), 0.5); }

// Unlike a quotient, it keeps its sign where x reaches zero.
Interval reciprocal_range(Interval x) {
  if (x.low > 0) return kOneRange / x;
  return {x.high > 0 ? (kOneRange / exactly(x.high)).low : 0, kInfinity};
}

// The inverse functions that end at 1 or -1.
Enclosure enclose_inverse(Operation operation, Interval x) {
  const Interval domain = operation == Operation::kAcosh ? Interval{1, kInfinity} : plus_minus(1);
  const Regularity regularity = regularity_within(x, domain);
  if (regularity == Regularity::kUndefined) return {kWholeLine, kWholeLine, regularity};
  x = intersection(x, domain);
  const Interval size = absolute_range(x);
  const auto gap_at = [](double end) {
    return absolute_range((kOneRange - exactly(end)) * (kOneRange + exactly(end)));
  };
  const Interval gap = hull(gap_at(size.low), gap_at(size.high));  // |1 - x^2|
  const Interval slope = reciprocal_range(root_range(gap));
  switch (operation) {
    case Operation::kAsin:
      return {library_range(std::asin(x.low), std::asin(x.high)), slope, regularity};
    case Operation::kAcos:
      return {library_range(std::acos(x.low), std::acos(x.high)), -slope, regularity};
    case Operation::kAcosh:
      return {library_range(std::acosh(x.low), std::acosh(x.high)), slope, regularity};
    default:
      return {library_range(std::atanh(x.low), std::atanh(x.high)), reciprocal_range(gap),
              regularity};
  }
}

Enclosure enclose_absolute(Interval x) {
  const bool corner = (x.low < 0 && x.high > 0) || magnitude(x) == 0;
  const Interval slope = corner ? plus_minus(1) : exactly(x.low < 0 ? -1 : 1);
  return {absolute_range(x), slope, Regularity::kSmooth, corner};
}

// The function of one operand and its derivative with respect to that operand.
Enclosure enclose_unary(const Step& step, Interval x) {
  switch (step.operation) {
    case Operation::kNegate:
      return {-x, -kOneRange};
    case Operation::kIntegerPower:
      return {power_range(x, step.constant),
              Interval{step.constant, step.constant} * power_range(x, step.constant - 1),
              step.constant < 0 && contains(x, 0) ? Regularity::kSuspect : Regularity::kSmooth};
    case Operation::kExp: {
      const Interval value = library_range(std::exp(x.low), std::exp(x.high));
      return {value, value};
    }
    case Operation::kSin:
      return {sine_range(x), cosine_range(x)};
    case Operation::kCos:
      return {cosine_range(x), -sine_range(x)};
    case Operation::kTan: {
      if (contains(cosine_range(x), 0)) return {kWholeLine, kWholeLine, Regularity::kSuspect};
      const Interval value = library_range(std::tan(x.low), std::tan(x.high));
      return {value, kOneRange + square_range(value)};
    }
    case Operation::kSinh:
      return {sinh_range(x), cosh_range(x)};
    case Operation::kCosh:
      return {cosh_range(x), sinh_range(x)};
    case Operation::kTanh:
      return {library_range(std::tanh(x.low), std::tanh(x.high)),
              square_range(kOneRange / cosh_range(x))};
    case Operation::kAtan:
      return {library_range(std::atan(x.low), std::atan(x.high)),
              kOneRange / (kOneRange + square_range(x))};
    case Operation::kCot: {
      if (contains(sine_range(x), 0)) return {kWholeLine, kWholeLine, Regularity::kSuspect};
      const auto at = [](double end) {
        return cosine_range(exactly(end)) / sine_range(exactly(end));
      };
      const Interval value = hull(at(x.low), at(x.high));
      return {value, -(kOneRange + square_range(value))};
    }
    case Operation::kAsin:
    case Operation::kAcos:
    case Operation::kAcosh:
    case Operation::kAtanh:
      return enclose_inverse(step.operation, x);
    case Operation::kAsinh:
      return {library_range(std::asinh(x.low), std::asinh(x.high)),
              kOneRange / root_range(kOneRange + square_range(x))};
    case Operation::kAbs:
      return enclose_absolute(x);
    case Operation::kErf: {
      const Interval square = square_range(x);
      const double factor = 2 * std::numbers::inv_sqrtpi;
      return {library_range(std::erf(x.low), std::erf(x.high)),
              library_range(factor, factor) *
                  library_range(std::exp(-square.low), std::exp(-square.high))};
    }
    case Operation::kTable:
      return step.table->enclose(x);
    default:
      return enclose_root_or_log(step, x);
  }
}

Enclosure composed(const Enclosure& outer, const Enclosure& inner) {
  return {outer.value, outer.slope * inner.slope, std::max(outer.regularity, inner.regularity),
          outer.has_corner};
}

Enclosure enclose_chain(const Step& step, const Enclosure& inner) {
  return composed(enclose_unary(step, inner.value), inner);
}

Enclosure enclose_product(const Enclosure& a, const Enclosure& b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          std::max(a.regularity, b.regularity)};
}

Enclosure enclose_step(const Step& step, Interval lambda, const Enclosure& a, const Enclosure& b) {
  const Regularity worse = std::max(a.regularity, b.regularity);
  switch (step.operation) {
    case Operation::kConstant:
      return {{step.constant, step.constant}, kZeroRange};
    case Operation::kLambda:
      return {lambda, kOneRange};
    case Operation::kAdd:
      return {a.value + b.value, a.slope + b.slope, worse};
    case Operation::kSubtract:
      return {a.value - b.value, a.slope - b.slope, worse};
    case Operation::kMultiply:
      return enclose_product(a, b);
    case Operation::kDivide: {
      const Interval quotient = a.value / b.value;
      return {quotient, (a.slope - quotient * b.slope) / b.value,
              contains(b.value, 0) ? std::max(worse, Regularity::kSuspect) : worse};
    }
    case Operation::kPower:
      return enclose_chain({Operation::kExp},
                           enclose_product(b, enclose_chain({Operation::kLog}, a)));
    default:
      if (!is_bessel(step.operation)) return enclose_chain(step, b);
      return composed(enclose_bessel(step.operation, a.value.low, b.value), b);
  }
}

// Lowest power first; empty for what is no polynomial of low degree.
using RangePolynomial = std::vector<Interval>;

RangePolynomial range_sum(RangePolynomial a, const RangePolynomial& b, Interval factor) {
  if (a.empty() || b.empty()) return {};
  a.resize(std::max(a.size(), b.size()));
  for (std::size_t i = 0; i < b.size(); ++i) a[i] = a[i] + factor * b[i];
  return a;
}

RangePolynomial range_product(const RangePolynomial& a, const RangePolynomial& b) {
  if (a.empty() || b.empty() || a.size() + b.size() > kMostTrackedCoefficients + 1) return {};
  RangePolynomial product(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) product[i + j] = product[i + j] + a[i] * b[j];
  }
  return product;
}

RangePolynomial track_polynomial(const Step& step, const RangePolynomial& a,
                                 const RangePolynomial& b) {
  switch (step.operation) {
    case Operation::kConstant:
      return {{step.constant, step.constant}};
    case Operation::kLambda:
      return {kZeroRange, kOneRange};
    case Operation::kAdd:
      return range_sum(a, b, kOneRange);
    case Operation::kSubtract:
      return range_sum(a, b, -kOneRange);
    case Operation::kNegate:
      return range_sum({kZeroRange}, b, -kOneRange);
    case Operation::kMultiply:
      return range_product(a, b);
    case Operation::kDivide:
      return b.size() == 1 ? range_product(a, {kOneRange / b[0]}) : RangePolynomial();
    case Operation::kIntegerPower: {
      if (step.constant < 0 || step.constant >= kMostTrackedCoefficients) return {};
      RangePolynomial power = {kOneRange};
      for (int i = 0; i < static_cast<int>(step.constant); ++i) power = range_product(power, b);
      return power;
    }
    default:
      return {};
  }
}

// p' q - p q', whose leading powers cancel. Taken factor by factor, the derivative of
// lambda / (lambda - 1) would show its sign only on intervals shorter than one.
Interval quotient_rule_range(const RangePolynomial& p, const RangePolynomial& q, Interval lambda) {
  RangePolynomial numerator(p.size() + q.size());
  for (std::size_t i = 0; i < p.size(); ++i) {
    for (std::size_t j = 0; j < q.size(); ++j) {
      if (i == j) continue;
      const double weight = static_cast<double>(i) - static_cast<double>(j);
      numerator[i + j - 1] = numerator[i + j - 1] + Interval{weight, weight} * p[i] * q[j];
    }
  }
  Interval range = kZeroRange;
  for (std::size_t k = numerator.size(); k-- > 0;) range = range * lambda + numerator[k];
  return range;
}

// From the Taylor coefficients at the low end, which do not cancel near a multiple root.
Interval polynomial_slope_range(RangePolynomial p, Interval lambda) {
  const Interval low = {lambda.low, lambda.low};
  for (std::size_t k = 0; k + 1 < p.size(); ++k) {
    for (std::size_t i = p.size() - 1; i > k; --i) p[i - 1] = p[i - 1] + low * p[i];
  }
  Interval range = kZeroRange;
  for (std::size_t k = p.size() - 1; k > 0; --k) {
    const auto power = static_cast<double>(k);
    range = range * (lambda - low) + Interval{power, power} * p[k];
  }
  return range;
}

// A subexpression over the interval and at its two ends.
struct RangeOperand {
  Enclosure whole;
  Enclosure at_low;
  Enclosure at_high;
  RangePolynomial polynomial;
};

// Repeated uses of lambda widen the plain bounds; the mean value theorem takes most of that back.
void tighten_by_slope(RangeOperand& operand, Interval lambda) {
  Enclosure& whole = operand.whole;
  if (whole.regularity != Regularity::kSmooth) return;
  const Interval ends = hull(operand.at_low.value, operand.at_high.value);
  const Interval steps = lambda - Interval{lambda.low, lambda.low};
  const bool monotone = whole.slope.low >= 0 || whole.slope.high <= 0;
  whole.value =
      intersection(whole.value, monotone ? ends : operand.at_low.value + whole.slope * steps);
}

}  // namespace

Regularity regularity_within(Interval x, Interval domain) {
  if (x.high < domain.low || x.low > domain.high) return Regularity::kUndefined;
  const auto at_edge = [&](double edge) { return std::isfinite(edge) && contains(x, edge); };
  return at_edge(domain.low) || at_edge(domain.high) ? Regularity::kSuspect : Regularity::kSmooth;
}

Enclosure enclose(const Expression& expression, Interval lambda) {
  const auto apply = [lambda](const Step& step, const RangeOperand& a, const RangeOperand& b) {
    RangeOperand result;
    result.whole = enclose_step(step, lambda, a.whole, b.whole);
    result.whole.has_corner |= a.whole.has_corner || b.whole.has_corner;
    if (lambda.low < lambda.high) {
      result.at_low = enclose_step(step, {lambda.low, lambda.low}, a.at_low, b.at_low);
      result.at_high = enclose_step(step, {lambda.high, lambda.high}, a.at_high, b.at_high);
      result.polynomial = track_polynomial(step, a.polynomial, b.polynomial);
      if (step.operation == Operation::kDivide && !a.polynomial.empty() &&
          b.polynomial.size() > 1) {
        result.whole.slope = intersection(
            result.whole.slope,
            quotient_rule_range(a.polynomial, b.polynomial, lambda) / square_range(b.whole.value));
      }
      const bool sum = step.operation == Operation::kAdd || step.operation == Operation::kSubtract;
      if (sum && result.polynomial.size() > 3) {
        result.whole.slope =
            intersection(result.whole.slope, polynomial_slope_range(result.polynomial, lambda));
      }
      tighten_by_slope(result, lambda);
    }
    const double bound = std::max(magnitude(result.whole.value), magnitude(result.whole.slope));
    if (!(bound <= kLargestBound)) {
      result.whole.regularity = std::max(result.whole.regularity, Regularity::kOverflows);
    }
    return result;
  };
  return fold_steps<RangeOperand>(expression.program().steps, apply).whole;
}

std::optional<double> find_corner(const Expression& expression, Interval lambda) {
  const auto has_corner = [&](Interval x) { return enclose(expression, x).has_corner; };
  if (!has_corner(lambda)) return std::nullopt;
  constexpr int kMostHalvings = 128;
  Interval x = lambda;
  double point = middle(x);
  for (int halving = 0; halving < kMostHalvings; ++halving) {
    point = x.low < 0 && x.high > 0 && halving > 0 ? 0 : middle(x);
    if (point <= x.low || point >= x.high) break;
    Interval inner = {x.low, point};
    Interval outer = {point, x.high};
    if (x.high <= middle(lambda)) std::swap(inner, outer);
    if (has_corner(inner)) {
      x = inner;
    } else if (has_corner(outer)) {
      x = outer;
    } else {
      break;
    }
  }
  if (point <= lambda.low || point >= lambda.high) return std::nullopt;
  return point;
}

}  // namespace plmr
