#include "core/function/expression.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "core/error.h"
#include "core/function/bessel.h"
#include "core/function/formula.h"
#include "core/function/polynomial.h"
#include "core/function/program.h"
#include "core/function/tokens.h"

namespace plmr {
namespace {

ValueAndSlope apply_binary(Operation operation, ValueAndSlope a, ValueAndSlope b) {
  switch (operation) {
    case Operation::kAdd:
      return {a.value + b.value, a.slope + b.slope};
    case Operation::kSubtract:
      return {a.value - b.value, a.slope - b.slope};
    case Operation::kMultiply:
      return {a.value * b.value, a.slope * b.value + a.value * b.slope};
    case Operation::kDivide: {
      const double quotient = a.value / b.value;
      return {quotient, (a.slope - quotient * b.slope) / b.value};
    }
    case Operation::kPower: {
      const double power =
          a.value > 0 ? std::pow(a.value, b.value) : std::numeric_limits<double>::quiet_NaN();
      return {power, power * (b.slope * std::log(a.value) + b.value * a.slope / a.value)};
    }
    default: {
      const ValueAndSlope outer = evaluate_bessel(operation, a.value, b.value);
      return {outer.value, outer.slope * b.slope};
    }
  }
}

// The function of one operand and its derivative with respect to that operand.
ValueAndSlope apply_unary(const Step& step, double x) {
  switch (step.operation) {
    case Operation::kNegate:
      return {-x, -1};
    case Operation::kIntegerPower:
    case Operation::kRealPower:
      if (step.constant == 0) return {std::isfinite(x) ? 1 : x, 0};
      if (step.constant == 2) return {x * x, 2 * x};
      return {std::pow(x, step.constant), step.constant * std::pow(x, step.constant - 1)};
    case Operation::kExp: {
      const double value = std::exp(x);
      return {value, value};
    }
    case Operation::kLog:
      return {std::log(x), 1 / x};
    case Operation::kSqrt: {
      const double value = std::sqrt(x);
      return {value, 0.5 / value};
    }
    case Operation::kSin:
      return {std::sin(x), std::cos(x)};
    case Operation::kCos:
      return {std::cos(x), -std::sin(x)};
    case Operation::kTan: {
      const double value = std::tan(x);
      return {value, 1 + value * value};
    }
    case Operation::kSinh:
      return {std::sinh(x), std::cosh(x)};
    case Operation::kCosh:
      return {std::cosh(x), std::sinh(x)};
    case Operation::kTanh: {
      const double secant = 1 / std::cosh(x);  // 1 - tanh^2 would cancel
      return {std::tanh(x), secant * secant};
    }
    case Operation::kAtan:
      return {std::atan(x), 1 / (1 + x * x)};
    case Operation::kCot: {
      const double value = 1 / std::tan(x);
      return {value, -1 - value * value};
    }
    case Operation::kAsin:
      return {std::asin(x), 1 / std::sqrt((1 - x) * (1 + x))};
    case Operation::kAcos:
      return {std::acos(x), -1 / std::sqrt((1 - x) * (1 + x))};
    case Operation::kAsinh:
      return {std::asinh(x), 1 / std::hypot(1.0, x)};
    case Operation::kAcosh:
      return {std::acosh(x), 1 / (std::sqrt(x - 1) * std::sqrt(x + 1))};
    case Operation::kAtanh:
      return {std::atanh(x), 1 / ((1 - x) * (1 + x))};
    case Operation::kAbs:
      return {std::abs(x), x < 0 ? -1.0 : 1.0};
    case Operation::kErf:
      return {std::erf(x), 2 * std::numbers::inv_sqrtpi * std::exp(-x * x)};
    default:
      return step.table->evaluate(x);
  }
}

void recognize_monomial(const Expression& expression, Expression::Program& program) {
  const auto coefficients = polynomial_coefficients(expression);
  if (!coefficients || coefficients->size() > 3) return;
  if (std::any_of(coefficients->begin(), coefficients->end() - 1,
                  [](double coefficient) { return coefficient != 0; })) {
    return;
  }
  program.monomial_degree = static_cast<int>(coefficients->size()) - 1;
  program.monomial_factor = coefficients->back();
}

Expression parse_real(std::string_view text) {
  const Formula formula(text, std::make_shared<const Symbols>());
  if (!formula.vanishes(Formula::Part::kImaginary)) {
    throw InputError("the function " + quoted_text(text) +
                     " must be real: put the imaginary unit into the term's Hermitian matrix");
  }
  return formula.bind(Formula::Part::kReal, {});
}

}  // namespace

ValueAndSlope evaluate_steps(Steps steps, double lambda) {
  // Left uninitialized: clearing them would cost more than most evaluations.
  std::array<double, kStackCapacity> values;
  std::array<double, kStackCapacity> slopes;
  std::size_t depth = 0;
  ValueAndSlope top;
  for (const Step& step : steps) {
    const int operands = operand_count(step.operation);
    if (operands == 0) {
      values[depth] = top.value;
      slopes[depth++] = top.slope;
      top = step.operation == Operation::kLambda ? ValueAndSlope{lambda, 1}
                                                 : ValueAndSlope{step.constant, 0};
    } else if (operands == 1) {
      const ValueAndSlope outer = apply_unary(step, top.value);
      top = {outer.value, outer.slope * top.slope};
    } else if (depth > 0) {
      --depth;
      top = apply_binary(step.operation, {values[depth], slopes[depth]}, top);
    }
  }
  return top;
}

Expression::Expression(std::string_view text) : Expression(parse_real(text)) {}

Expression::Expression(Program program) {
  const auto kept = std::make_shared<Program>(std::move(program));
  program_ = kept;
  recognize_monomial(*this, *kept);
}

std::uint64_t Expression::fingerprint() const {
  std::uint64_t hash = 0;
  for (const Step& step : program_->steps) {
    if (step.table != nullptr) hash ^= step.table->fingerprint();
    hash = hash_with(hash_with(hash, static_cast<int>(step.operation)), step.constant);
  }
  return hash;
}

const std::string& Expression::text() const { return program_->text; }

ValueAndSlope Expression::evaluate(double lambda) const {
  const double factor = program_->monomial_factor;
  switch (program_->monomial_degree) {
    case 0:
      return {factor, 0};
    case 1:
      return {factor * lambda, factor};
    case 2:
      return {factor * lambda * lambda, 2 * factor * lambda};
    default:
      return evaluate_steps(program_->steps, lambda);
  }
}

}  // namespace plmr
