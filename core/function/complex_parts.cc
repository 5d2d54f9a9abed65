#include "core/function/complex_parts.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "core/error.h"
#include "core/function/tokens.h"

namespace plmr {
namespace {

// Each complex product repeats its operands, so nested ones grow exponentially.
constexpr std::size_t kMostSteps = 16384;

// Above it, a power goes through the logarithm.
constexpr double kHighestMultipliedPower = 8;

using Real = std::vector<Step>;

Real number(double value) { return value == 0 ? Real{} : Real{{Operation::kConstant, value}}; }

std::optional<double> constant_of(const Real& x) {
  if (x.empty()) return 0;
  if (x.back().operation == Operation::kConstant) return x.back().constant;
  return std::nullopt;
}

std::size_t stack_depth(Steps steps) {
  std::size_t depth = 0;
  std::size_t deepest = 0;
  for (const Step& step : steps) {
    depth = depth + 1 - operand_count(step.operation);
    deepest = std::max(deepest, depth);
  }
  return deepest;
}

// NOLINTBEGIN(misc-no-recursion): some functions are written by way of others
class ComplexAlgebra {
 public:
  explicit ComplexAlgebra(std::string_view text) : text_(text) {}

  // An operation with one operand takes `b`.
  ComplexParts apply(const Step& step, const ComplexParts& a, const ComplexParts& b) const {
    ComplexParts result = a.imaginary.empty() && b.imaginary.empty()
                              ? ComplexParts{real_step(step, a.real, b.real)}
                              : complex_step(step, a, b);
    result.phase = phase_of(result, step, a.phase, b.phase);
    return result;
  }

  Real plus(Real a, const Real& b) const {
    if (a.empty() || b.empty()) return a.empty() ? b : a;
    return emit({Operation::kAdd}, std::move(a), b);
  }

  Real times(Real a, const Real& b) const {
    if (a.empty() || b.empty()) return {};
    if (constant_of(a) == 1.0) return b;
    return constant_of(b) == 1.0 ? a : emit({Operation::kMultiply}, std::move(a), b);
  }

 private:
  [[noreturn]] void refuse(const std::string& fault) const {
    throw InputError("the function " + quoted_text(text_) + " " + fault);
  }

  Real emit(const Step& step, Real a, const Real& b) const {
    if (operand_count(step.operation) == 2 && a.empty()) a = {{Operation::kConstant, 0}};
    a.insert(a.end(), b.begin(), b.end());
    if (b.empty()) a.push_back({Operation::kConstant, 0});
    if (!append_folded(a, step)) refuse("has no finite value");
    if (a.size() > kMostSteps || stack_depth(a) >= kStackCapacity) {
      refuse("is too long once its real and imaginary parts are written out");
    }
    return constant_of(a) == 0.0 ? Real{} : a;
  }

  Real of(Operation function, const Real& x) const { return emit({function}, {}, x); }
  Real negated(const Real& x) const { return of(Operation::kNegate, x); }
  Real square(const Real& x) const { return emit({Operation::kIntegerPower, 2}, {}, x); }

  Real minus(const Real& a, const Real& b) const {
    if (b.empty()) return a;
    return a.empty() ? negated(b) : emit({Operation::kSubtract}, a, b);
  }

  Real over(const Real& a, const Real& b) const {
    if (b.empty()) refuse("divides by zero");
    return a.empty() ? a : emit({Operation::kDivide}, a, b);
  }

  Real real_step(const Step& step, const Real& a, const Real& b) const {
    if (step.operation == Operation::kMultiply) return times(a, b);
    return step.operation == Operation::kDivide ? over(a, b) : emit(step, a, b);
  }

  Real squared_modulus(const ComplexParts& z) const {
    return plus(square(z.real), square(z.imaginary));
  }

  ComplexParts product(const ComplexParts& a, const ComplexParts& b) const {
    return {minus(times(a.real, b.real), times(a.imaginary, b.imaginary)),
            plus(times(a.real, b.imaginary), times(a.imaginary, b.real))};
  }

  ComplexParts quotient(const ComplexParts& a, const ComplexParts& b) const {
    if (b.imaginary.empty()) return {over(a.real, b.real), over(a.imaginary, b.real)};
    if (b.real.empty()) return {over(a.imaginary, b.imaginary), negated(over(a.real, b.imaginary))};
    return quotient(product(a, {b.real, negated(b.imaginary)}), {squared_modulus(b)});
  }

  ComplexParts integer_power(const ComplexParts& z, double exponent) const {
    if (exponent < 0) return quotient({number(1)}, integer_power(z, -exponent));
    if (exponent > kHighestMultipliedPower && !z.real.empty()) return power(z, {number(exponent)});
    ComplexParts result = {number(1)};
    if (z.real.empty()) {
      result = {emit({Operation::kIntegerPower, exponent}, {}, z.imaginary)};
      exponent = std::fmod(exponent, 4);
    }
    const ComplexParts factor = z.real.empty() ? ComplexParts{{}, number(1)} : z;
    for (int k = 0; k < static_cast<int>(exponent); ++k) result = product(result, factor);
    return result;
  }

  ComplexParts exponential(const ComplexParts& z) const {
    const Real size = of(Operation::kExp, z.real);
    return {times(size, of(Operation::kCos, z.imaginary)),
            times(size, of(Operation::kSin, z.imaginary))};
  }

  // The principal branch: arg z = 2 atan(y / (|z| + x)).
  ComplexParts logarithm(const ComplexParts& z) const {
    if (z.imaginary.empty()) return {of(Operation::kLog, z.real)};
    const Real size = of(Operation::kSqrt, squared_modulus(z));
    return {of(Operation::kLog, size),
            times(number(2), of(Operation::kAtan, over(z.imaginary, plus(size, z.real))))};
  }

  ComplexParts power(const ComplexParts& base, const ComplexParts& exponent) const {
    return exponential(product(exponent, logarithm(base)));
  }

  // The addition theorems: f(x + iy) = f(x) c(y) + i g(x) s(y).
  ComplexParts wave(Operation f, const ComplexParts& z) const {
    using enum Operation;
    const bool circular = f == kSin || f == kCos;
    const Operation g = circular ? (f == kSin ? kCos : kSin) : (f == kSinh ? kCosh : kSinh);
    const Real imaginary = times(of(g, z.real), of(circular ? kSinh : kSin, z.imaginary));
    return {times(of(f, z.real), of(circular ? kCosh : kCos, z.imaginary)),
            f == kCos ? negated(imaginary) : imaginary};
  }

  ComplexParts complex_step(const Step& step, const ComplexParts& a, const ComplexParts& b) const {
    using enum Operation;
    switch (step.operation) {
      case kAdd:
        return {plus(a.real, b.real), plus(a.imaginary, b.imaginary)};
      case kSubtract:
      case kNegate:
        return {minus(a.real, b.real), minus(a.imaginary, b.imaginary)};
      case kMultiply:
        return product(a, b);
      case kDivide:
        return quotient(a, b);
      case kPower:
        return power(a, b);
      case kIntegerPower:
        return integer_power(b, step.constant);
      case kRealPower:
      case kSqrt:
        return power(b, {number(step.operation == kSqrt ? 0.5 : step.constant)});
      case kExp:
        return exponential(b);
      case kLog:
        return logarithm(b);
      case kAbs:
        return {b.real.empty() ? of(kAbs, b.imaginary) : of(kSqrt, squared_modulus(b))};
      case kSin:
      case kCos:
      case kSinh:
      case kCosh:
        return wave(step.operation, b);
      case kTan:
        return quotient(wave(kSin, b), wave(kCos, b));
      case kCot:
        return quotient(wave(kCos, b), wave(kSin, b));
      case kTanh:
        return quotient(wave(kSinh, b), wave(kCosh, b));
      default:
        refuse("gives a complex number to " + std::string(function_name(step.operation)) +
               ", which takes only real ones");
    }
  }

  static std::optional<Complex> phase_of(const ComplexParts& result, const Step& step,
                                         std::optional<Complex> a, std::optional<Complex> b) {
    if (result.imaginary.empty()) return 1;
    if (result.real.empty()) return Complex(0, 1);
    const auto x = constant_of(result.real);
    const auto y = constant_of(result.imaginary);
    if (x && y) return Complex(*x, *y) / std::hypot(*x, *y);
    if (step.operation == Operation::kNegate) return b;
    if (!a || !b) return std::nullopt;
    if (step.operation == Operation::kMultiply) return *a * *b;
    if (step.operation == Operation::kDivide) return *a * std::conj(*b);
    const bool sum = step.operation == Operation::kAdd || step.operation == Operation::kSubtract;
    return sum && (*a == *b || *a == -*b) ? a : std::nullopt;
  }

  std::string_view text_;
};
// NOLINTEND(misc-no-recursion)

}  // namespace

ComplexParts split_complex(Steps steps, std::string_view text) {
  if (!uses(steps, Operation::kImaginaryUnit)) return {Real(steps.begin(), steps.end()), {}, 1};
  const ComplexAlgebra algebra(text);
  return fold_steps<ComplexParts>(
      steps, [&](const Step& step, const ComplexParts& a, const ComplexParts& b) -> ComplexParts {
        if (step.operation == Operation::kImaginaryUnit) return {{}, number(1), Complex(0, 1)};
        if (step.operation == Operation::kConstant) return {number(step.constant), {}, 1};
        if (operand_count(step.operation) == 0) return {{step}, {}, 1};
        return algebra.apply(step, a, b);
      });
}

std::vector<Step> without_phase(const ComplexParts& parts, std::string_view text) {
  const ComplexAlgebra algebra(text);
  const Complex phase = parts.phase.value_or(1);
  return algebra.plus(algebra.times(number(phase.real()), parts.real),
                      algebra.times(number(phase.imag()), parts.imaginary));
}

}  // namespace plmr
