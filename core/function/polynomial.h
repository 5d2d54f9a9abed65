#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "core/function/expression.h"

namespace plmr {

// Expanded coefficients of higher degrees are too ill-conditioned to be of use.
inline constexpr std::size_t kHighestDegree = 32;

// The coefficients of an expression that is a polynomial in lambda, lowest power first. There is at
// least one, and the last is not zero unless it is the only one. None for any other expression, and
// for a higher degree.
std::optional<std::vector<double>> polynomial_coefficients(const Expression& expression);

}  // namespace plmr
