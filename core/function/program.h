#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/function/expression.h"

// The parsed form of an expression, shared by the files of this folder.
namespace plmr {

class Table;
struct Symbols;

enum class Operation : std::uint8_t {
  kConstant,
  kParameter,      // its place is Step::constant; only in a Formula
  kImaginaryUnit,  // likewise only there
  kLambda,
  // Two operands.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kBesselJ,  // the first operand, the order, does not depend on lambda
  kBesselY,
  kBesselI,
  kBesselK,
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
  kCot,
  kAsin,
  kAcos,
  kAsinh,
  kAcosh,
  kAtanh,
  kAbs,
  kErf,
  kTable,
};

constexpr int operand_count(Operation operation) {
  if (operation <= Operation::kLambda) return 0;
  return operation <= Operation::kPower ? 2 : 1;
}

constexpr bool is_bessel(Operation operation) {
  return operation >= Operation::kBesselJ && operation <= Operation::kBesselK;
}

struct Step {
  Operation operation = Operation::kConstant;
  double constant = 0;
  std::size_t length = 1;  // steps in the subexpression that ends here
  const Table* table = nullptr;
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
  std::vector<Step> steps = {};                      // constant subexpressions are folded
  std::shared_ptr<const Symbols> symbols = nullptr;  // keeps the steps' tables alive

  // Most terms are factor * lambda^degree with a degree up to two, and skip the interpreter.
  int monomial_degree = -1;
  double monomial_factor = 0;
};

// Throws InputError.
std::vector<Step> parse_steps(std::string_view text, const Symbols& symbols);

// Appends an operation on the last operands, or its value if they are constants. False if that is
// not finite.
bool append_folded(std::vector<Step>& steps, Step step);

bool uses(Steps steps, Operation operation);

std::uint64_t hash_with(std::uint64_t hash, double number);

// Runs the steps on values of another kind: apply(step, a, b) gives each step's. A step with one
// operand gets it as `b`, and missing operands are Value{}.
template <class Value, class Apply>
Value fold_steps(Steps steps, const Apply& apply) {
  std::vector<Value> stack;
  const auto pop = [&stack] {
    Value top = std::move(stack.back());
    stack.pop_back();
    return top;
  };
  for (const Step& step : steps) {
    const int operands = operand_count(step.operation);
    const Value b = operands > 0 ? pop() : Value{};
    const Value a = operands > 1 ? pop() : Value{};
    stack.push_back(apply(step, a, b));
  }
  return pop();
}

ValueAndSlope evaluate_steps(Steps steps, double lambda);

}  // namespace plmr
