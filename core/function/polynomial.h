#pragma once

#include <optional>
#include <vector>

#include "core/function/expression.h"

namespace plmr {

// The coefficients of an expression that is a polynomial in lambda, lowest power first. There is at
// least one, and the last is not zero unless it is the only one. None for any other expression, and
// for a degree above 32.
std::optional<std::vector<double>> polynomial_coefficients(const Expression& expression);

}  // namespace plmr
