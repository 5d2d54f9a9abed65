#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/function/expression.h"

// The parsed form of an expression, shared by the files of this folder.
namespace plmr {

enum class Operation : std::uint8_t {
  kConstant,
  kLambda,
  // Two operands.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kPower,  // the exponent depends on lambda, so the base must be positive
  // One operand.
  kNegate,
  kIntegerPower,  // the exponent is Step::constant
  kRealPower,     // likewise
  kExp,
  kLog,
  kSqrt,
  kSin,
  kCos,
  kTan,
  kSinh,
  kCosh,
  kTanh,
  kAtan,
};

constexpr int operand_count(Operation operation) {
  if (operation <= Operation::kLambda) return 0;
  return operation <= Operation::kPower ? 2 : 1;
}

struct Step {
  Operation operation = Operation::kConstant;
  double constant = 0;
  std::size_t length = 1;  // steps in the subexpression that ends here
};

// A subexpression in postfix order.
using Steps = std::span<const Step>;

// The only operand of the last step, or its right one.
inline Steps last_operand(Steps steps) {
  const Steps operands = steps.first(steps.size() - 1);
  return operands.last(operands.back().length);
}

// The left operand of a last step that has two.
inline Steps first_operand(Steps steps) {
  return steps.first(steps.size() - 1 - last_operand(steps).size());
}

// The parser's limit on nesting keeps every evaluation stack below this.
inline constexpr std::size_t kStackCapacity = 160;

struct Expression::Program {
  std::string text;
  std::vector<Step> steps;  // constant subexpressions are folded

  // Most terms are factor * lambda^degree with a degree up to two, and skip the interpreter.
  int monomial_degree = -1;
  double monomial_factor = 0;
};

// Throws InputError.
std::vector<Step> parse_steps(std::string_view text);

ValueAndSlope evaluate_steps(Steps steps, double lambda);

}  // namespace plmr
