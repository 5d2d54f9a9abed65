#include "core/extract/gaps.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Values further than this many radii from a pair are not its copies.
constexpr double kDistinctRadii = 1e3;

}  // namespace

template <class Scalar>
Gaps look_around(double value, double radius, const std::vector<double>& estimates,
                 const LockedPairs<Scalar>& locked, const Aim& aim, double shift, Index behind) {
  std::vector<double> distances = estimates;
  for (Index k = 0; k < locked.size(); ++k) distances.push_back(locked[k].value);
  std::erase_if(distances, [](double other) { return !std::isfinite(other); });
  for (double& distance : distances) distance = std::abs(distance - value);
  Gaps result;
  result.isolation = kInfinity;
  for (const double distance : distances) {
    if (distance > kDistinctRadii * radius) result.isolation = std::min(result.isolation, distance);
  }
  if (result.isolation == kInfinity) result.isolation = std::abs(value - shift);
  for (Index k = 0; k < locked.size(); ++k) {
    const Quality& other = locked[k].quality;
    const Quality apart{0, std::abs(locked[k].value - value) / 4, other.rounding};
    if (ConvergenceTest<Scalar>::is_at_rounding(apart))
      result.blur = std::max(result.blur, other.rounding);
  }
  result.clearance = std::min(std::abs(value - aim.cuts.low), std::abs(value - aim.cuts.high));
  // The pair's own estimate is among the distances.
  const Index neighbours = std::min(2 * behind, std::ssize(distances) - 1);
  if (neighbours > 0) {
    std::ranges::nth_element(distances, distances.begin() + neighbours);
    result.reach = distances[neighbours];
    result.spacing = result.reach / double(neighbours);
  }
  result.outside = std::min(std::abs(value - locked.horizon()), result.clearance);
  result.reach = std::min(result.reach, double(2 * behind) * aim.spacing);
  if (result.spacing < kInfinity) result.spacing = std::min(result.spacing, aim.spacing);
  return result;
}

template Gaps look_around(double, double, const std::vector<double>&, const LockedPairs<double>&,
                          const Aim&, double, Index);
template Gaps look_around(double, double, const std::vector<double>&, const LockedPairs<Complex>&,
                          const Aim&, double, Index);

}  // namespace plmr
