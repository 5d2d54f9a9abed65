#pragma once

#include <functional>
#include <optional>

#include "core/scalar.h"

namespace plmr {

// A sum of terms at one place. `size` is the sum of their absolute values: the scale of rounding.
struct RootSample {
  double place = 0;
  double value = 0;
  double slope = 0;
  double size = 0;
};

// A root inside `bounds`, which may be infinite, searched from `guess`. A change of sign across a
// pole is no root, and places where the function is undefined are passed over.
std::optional<double> find_root(const std::function<RootSample(double)>& sample, double guess,
                                Interval bounds);

}  // namespace plmr
