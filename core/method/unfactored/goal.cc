#include "core/method/unfactored/goal.h"

#include <algorithm>
#include <cmath>

namespace plmr {

Index Goal::count(std::span<const double> values) const {
  // A gap under this share of the value, or of the mean gap, would need too small a residual.
  constexpr double kShareOfValue = 1e-6;
  constexpr double kShareOfMeanGap = 1e-3;
  const Index known = std::ssize(values);
  for (Index count = wanted; count <= most; ++count) {
    if (count >= known) return count;
    const double mean_gap = (values[count] - values[0]) / static_cast<double>(count);
    const double least =
        std::max({noise, kShareOfValue * std::abs(values[count]), kShareOfMeanGap * mean_gap});
    if (values[count] - values[count - 1] > least) return count;
  }
  return most;
}

// The checker's bound is count r^2 / (tau - value), with tau up to a quarter of the way to the
// next.
double Goal::residual_for_bound(std::span<const double> values, Index count, Index i) const {
  constexpr double kSafety = 0.3;
  if (count >= std::ssize(values)) return kInfinity;
  const double room = values[count - 1] - values[i] + (values[count] - values[count - 1]) / 4;
  double size = std::abs(values[i]);
  for (Index j = i + 1; size <= noise && j <= count; ++j) size = std::abs(values[j]);
  return std::sqrt(kSafety * error_share * size * room / static_cast<double>(count));
}

}  // namespace plmr
