#pragma once

#include <optional>

#include "core/function/expression.h"
#include "core/scalar.h"

namespace plmr {

// From best to worst.
enum class Regularity {
  kSmooth,     // defined all over the interval, and differentiable but for corners
  kOverflows,  // the bounds are beyond double precision
  kSuspect,    // a pole, or the edge of a function's domain, may lie in the interval
  kUndefined,  // nowhere defined in the interval
};

// Bounds on the value and the derivative wherever they are defined, rounding errors included.
struct Enclosure {
  Interval value;
  Interval slope;
  Regularity regularity = Regularity::kSmooth;
  bool has_corner = false;  // of abs or a table may lie inside; `slope` covers both its sides
};

// Of a function that is smooth inside `domain` and undefined outside.
Regularity regularity_within(Interval x, Interval domain);

// The bounds may be wider than the true ranges, and tend to them as the finite `lambda` shrinks.
Enclosure enclose(const Expression& expression, Interval lambda);

// A corner strictly inside `lambda` and near its middle, if there is one. A proof that is split
// there has only one side's slopes to bound in each part.
std::optional<double> find_corner(const Expression& expression, Interval lambda);

}  // namespace plmr
