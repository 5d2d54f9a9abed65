#pragma once

#include <optional>
#include <vector>

#include "core/function/expression.h"
#include "core/scalar.h"

namespace plmr {

// A polynomial in (lambda - centre) / unit that agrees with the function on the interval to about
// fourteen digits, lowest power first. None if no moderate degree does, as near a pole or a corner.
// The agreement is judged from samples, so it may guide a search but proves nothing.
std::optional<std::vector<double>> local_polynomial(const Expression& function, Interval interval,
                                                    double centre, double unit);

}  // namespace plmr
