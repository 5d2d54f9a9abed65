#include "core/function/program.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/function/bessel.h"

namespace plmr {

bool append_folded(std::vector<Step>& steps, Step step) {
  if (step.operation == Operation::kPower && steps.back().operation == Operation::kConstant) {
    const double exponent = steps.back().constant;
    steps.pop_back();
    step = {exponent == std::round(exponent) ? Operation::kIntegerPower : Operation::kRealPower,
            exponent};
  }
  step.length = 1;
  bool constant = operand_count(step.operation) > 0;
  for (int i = 0; i < operand_count(step.operation); ++i) {
    const Step& operand = steps[steps.size() - step.length];
    constant = constant && operand.operation == Operation::kConstant;
    step.length += operand.length;
  }
  steps.push_back(step);
  if (is_bessel(step.operation)) {
    const Step& order = first_operand(Steps(steps).last(step.length)).back();
    if (order.operation == Operation::kConstant && std::abs(order.constant) > kHighestBesselOrder) {
      return false;
    }
  }
  if (!constant) return true;
  const double value = evaluate_steps(Steps(steps).last(step.length), 0).value;
  steps.resize(steps.size() - step.length);
  steps.push_back({Operation::kConstant, value});
  return std::isfinite(value);
}

bool uses(Steps steps, Operation operation) {
  return std::ranges::find(steps, operation, &Step::operation) != steps.end();
}

// The mixing step of SplitMix64.
std::uint64_t hash_with(std::uint64_t hash, double number) {
  hash = (hash + 0x9E3779B97F4A7C15U) ^ std::bit_cast<std::uint64_t>(number);
  hash = (hash ^ (hash >> 30U)) * 0xBF58476D1CE4E5B9U;
  hash = (hash ^ (hash >> 27U)) * 0x94D049BB133111EBU;
  return hash ^ (hash >> 31U);
}

}  // namespace plmr
