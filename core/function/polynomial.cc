#include "core/function/polynomial.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "core/function/program.h"

namespace plmr {
namespace {

using Coefficients = std::vector<double>;

Coefficients polynomial_sum(Coefficients a, const Coefficients& b, double sign) {
  a.resize(std::max(a.size(), b.size()));
  for (std::size_t i = 0; i < b.size(); ++i) a[i] += sign * b[i];
  return a;
}

Coefficients polynomial_product(const Coefficients& a, const Coefficients& b) {
  Coefficients product(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

std::optional<Coefficients> polynomial_power(const Coefficients& base, double exponent) {
  if (exponent < 0 || exponent * static_cast<double>(base.size()) > 2 * kHighestDegree) return {};
  Coefficients power = {1};
  for (int i = 0; i < static_cast<int>(exponent); ++i) power = polynomial_product(power, base);
  return power;
}

std::optional<Coefficients> expand_step(const Step& step, Coefficients left, Coefficients right) {
  switch (step.operation) {
    case Operation::kConstant:
      return Coefficients{step.constant};
    case Operation::kLambda:
      return Coefficients{0, 1};
    case Operation::kAdd:
      return polynomial_sum(std::move(left), right, 1);
    case Operation::kSubtract:
      return polynomial_sum(std::move(left), right, -1);
    case Operation::kNegate:
      return polynomial_sum({}, right, -1);
    case Operation::kMultiply:
      return polynomial_product(left, right);
    case Operation::kDivide:
      if (right.size() > 1) return {};
      for (double& coefficient : left) coefficient /= right[0];
      return left;
    case Operation::kIntegerPower:
      return polynomial_power(right, step.constant);
    default:
      return {};
  }
}

}  // namespace

std::optional<std::vector<double>> polynomial_coefficients(const Expression& expression) {
  std::vector<Coefficients> stack;
  const auto pop = [&stack] {
    Coefficients top = std::move(stack.back());
    stack.pop_back();
    return top;
  };
  for (const Step& step : expression.program().steps) {
    const int operands = operand_count(step.operation);
    Coefficients right = operands > 0 ? pop() : Coefficients();
    Coefficients left = operands > 1 ? pop() : Coefficients();
    auto result = expand_step(step, std::move(left), std::move(right));
    if (!result) return {};
    while (result->size() > 1 && result->back() == 0) result->pop_back();
    const bool finite =
        std::all_of(result->begin(), result->end(), [](double c) { return std::isfinite(c); });
    if (!finite || result->size() > kHighestDegree + 1) return {};
    stack.push_back(std::move(*result));
  }
  return pop();
}

}  // namespace plmr
