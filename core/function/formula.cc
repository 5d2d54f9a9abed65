#include "core/function/formula.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/error.h"
#include "core/function/complex_parts.h"
#include "core/function/polynomial.h"
#include "core/function/program.h"
#include "core/function/tokens.h"
#include "core/messages.h"

namespace plmr {
namespace {

bool is_zero(Steps steps) {
  return steps.back().operation == Operation::kConstant && steps.back().constant == 0;
}

// A parameter at zero switches its term off, poles and all.
bool append_bound(std::vector<Step>& steps, const Step& step) {
  if (!append_folded(steps, step)) return false;
  const Steps last = Steps(steps).last(steps.back().length);
  const Operation operation = last.back().operation;
  if (operation != Operation::kMultiply && operation != Operation::kDivide) return true;
  if (operation == Operation::kDivide && is_zero(last_operand(last))) return false;
  if (is_zero(first_operand(last)) || is_zero(last_operand(last))) {
    steps.resize(steps.size() - last.size());
    steps.push_back({Operation::kConstant, 0});
  }
  return true;
}

// The degree of a step's result by its form, from those of its operands; infinite for no
// polynomial.
double degree_after(const Step& step, double left, double right) {
  switch (step.operation) {
    case Operation::kLambda:
      return 1;
    case Operation::kAdd:
    case Operation::kSubtract:
    case Operation::kNegate:
      return std::max(left, right);
    case Operation::kMultiply:
      return left + right;
    case Operation::kDivide:
      return right == 0 ? left : kInfinity;
    case Operation::kIntegerPower:
      if (step.constant > 0) return right * step.constant;
      [[fallthrough]];
    default:
      return left == 0 && right == 0 ? 0 : kInfinity;
  }
}

}  // namespace

void validate(const Symbols& symbols) {
  std::set<std::string> seen;
  const auto check = [&](const std::string& name) {
    check_new_name(name);
    if (!seen.insert(name).second) {
      throw InputError("the name " + quoted_text(name) + " is given twice");
    }
  };
  std::ranges::for_each(symbols.parameters, check);
  for (const auto& [name, table] : symbols.tables) check(name);
}

struct Formula::Data {
  std::string text;
  std::shared_ptr<const Symbols> symbols;
  std::vector<Step> whole = {};
  ComplexParts parts = {};
  std::vector<Step> amplitude = {};

  const std::vector<Step>& steps(Part part) const {
    if (part == Part::kAmplitude) return amplitude;
    return part == Part::kReal ? parts.real : parts.imaginary;
  }

  std::string values_text(std::span<const double> values) const {
    std::set<std::size_t> used;
    for (const Step& step : whole) {
      if (step.operation != Operation::kParameter) continue;
      used.insert(static_cast<std::size_t>(step.constant));
    }
    std::string list;
    for (const std::size_t place : used) {
      list += list.empty() ? " with " : ", ";
      list += symbols->parameters[place] + " = " + exact_text(values[place]);
    }
    return list;
  }
};

Formula::Formula(std::string_view text, std::shared_ptr<const Symbols> symbols) {
  Data data = {std::string(text), std::move(symbols)};
  data.whole = parse_steps(text, *data.symbols);
  data.parts = split_complex(data.whole, text);
  if (data.parts.phase) data.amplitude = without_phase(data.parts, text);
  data_ = std::make_shared<const Data>(std::move(data));
}

bool Formula::vanishes(Part part) const { return data_->steps(part).empty(); }

std::optional<Complex> Formula::phase() const { return data_->parts.phase; }

bool Formula::has_angle() const {
  const Steps steps = data_->whole;
  for (std::size_t end = 1; end <= steps.size(); ++end) {
    const Step& step = steps[end - 1];
    const bool turns = step.operation == Operation::kExp || step.operation == Operation::kSin ||
                       step.operation == Operation::kCos;
    if (turns && uses(steps.first(end).last(step.length), Operation::kParameter)) return true;
  }
  return false;
}

std::optional<int> Formula::degree() const {
  int highest = 0;
  for (const Part part : {Part::kReal, Part::kImaginary}) {
    const Steps steps = data_->steps(part);
    if (steps.empty()) continue;
    auto degree = fold_steps<double>(steps, degree_after);
    if (!uses(steps, Operation::kParameter)) {
      // Only now can powers cancel.
      const std::vector<double> unused(data_->symbols->parameters.size());
      const auto coefficients = polynomial_coefficients(bind(part, unused));
      degree = coefficients ? static_cast<double>(coefficients->size() - 1) : kInfinity;
    }
    if (degree > kHighestDegree) return std::nullopt;
    highest = std::max(highest, static_cast<int>(degree));
  }
  return highest;
}

Expression Formula::bind(Part part, std::span<const double> values) const {
  if (values.size() != data_->symbols->parameters.size()) {
    throw InputError("the function " + quoted_text(data_->text) +
                     " needs one value for each parameter");
  }
  Expression::Program program = {.text = data_->text + data_->values_text(values),
                                 .symbols = data_->symbols};
  const std::vector<Step>& steps = data_->steps(part);
  if (!uses(steps, Operation::kParameter)) {
    program.steps = steps.empty() ? std::vector<Step>{{Operation::kConstant, 0}} : steps;
    return Expression(std::move(program));
  }
  for (Step step : steps) {
    if (step.operation == Operation::kParameter) {
      step = {Operation::kConstant, values[static_cast<std::size_t>(step.constant)]};
    }
    if (!append_bound(program.steps, step)) {
      throw InputError("the function " + quoted_text(data_->text) + " has no finite value" +
                       data_->values_text(values));
    }
  }
  return Expression(std::move(program));
}

}  // namespace plmr
