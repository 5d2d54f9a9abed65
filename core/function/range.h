#pragma once

#include "core/function/expression.h"
#include "core/scalar.h"

namespace plmr {

// From best to worst.
enum class Regularity {
  kSmooth,     // defined and differentiable all over the interval
  kOverflows,  // the bounds are beyond double precision
  kSuspect,    // a pole, or the edge of a function's domain, may lie in the interval
  kUndefined,  // nowhere defined in the interval
};

// Bounds on the value and the derivative wherever they are defined, rounding errors included.
struct Enclosure {
  Interval value;
  Interval slope;
  Regularity regularity = Regularity::kSmooth;
};

// The bounds may be wider than the true ranges, and tend to them as the finite `lambda` shrinks.
Enclosure enclose(const Expression& expression, Interval lambda);

}  // namespace plmr
