#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <map>

#include "core/count/types.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

constexpr Index kFewestSamples = 4;
constexpr Index kMostSamples = 64;

// More than a proof spends at a point, since failing here denies the certificate.
constexpr int kThoroughMultiplierSteps = 30;

// Counts at clear shifts, by shift.
using Samples = std::map<double, Index>;

void add_samples(const std::vector<double>& shifts, Counter& counter, Samples& samples) {
  counter.prepare(shifts);
  for (const double shift : shifts) {
    const Count& probe = counter.at(shift);
    if (probe.clear) samples.emplace(shift, probe.cut.negatives);
  }
}

// Where the function's slope is highest (side +1) or lowest, by branch and bound on its ranges.
double steepest_point(const Expression& function, Interval interval, int side) {
  constexpr int kSteps = 2000;
  std::multimap<double, Interval, std::greater<>> open = {{kInfinity, interval}};
  double best = middle(interval);
  double highest = -kInfinity;
  for (int step = 0; step < kSteps && !open.empty(); ++step) {
    const auto [bound, part] = *open.begin();
    open.erase(open.begin());
    if (bound <= highest + 0.01 * std::abs(highest)) break;
    const double point = std::lerp(part.low, part.high, 0.4817);
    if (const double slope = side * function.evaluate(point).slope; slope > highest) {
      highest = slope;
      best = point;
    }
    for (const Interval half : {Interval{part.low, point}, Interval{point, part.high}}) {
      const Interval slopes = enclose(function, half).slope;
      if (width(half) > 0) open.emplace(side > 0 ? slopes.high : -slopes.low, half);
    }
  }
  return best;
}

// A change of type is likeliest where a function is steepest, however narrow that place is. Of the
// other samples, half are evenly spaced, and half lie where the eigenvalues crowd.
Samples sample_interval(Interval interval, Index count, Counter& counter) {
  std::vector<double> shifts = {interval.low, interval.high};
  const Index even = count / 2;
  for (Index i = 0; i < even; ++i) {
    // Off the round fractions, where eigenvalues like to sit.
    const double share = (static_cast<double>(i) + 0.4817) / static_cast<double>(even);
    shifts.push_back(std::lerp(interval.low, interval.high, share));
  }
  for (std::size_t j = 0; j < counter.terms().size(); ++j) {
    const Expression& function = counter.terms().function(j);
    if (width(enclose(function, interval).slope) == 0) continue;
    for (const int side : {-1, 1}) shifts.push_back(steepest_point(function, interval, side));
  }
  Samples samples;
  add_samples(shifts, counter, samples);
  for (Index i = even; i < count && samples.size() > 1; ++i) {
    Interval fullest;
    Index most = 0;
    for (auto low = samples.begin(), high = std::next(low); high != samples.end(); low = high++) {
      if (std::abs(high->second - low->second) <= most) continue;
      most = std::abs(high->second - low->second);
      fullest = {low->first, high->first};
    }
    if (most < 2) break;
    add_samples({balanced_middle(fullest)}, counter, samples);
  }
  return samples;
}

// Next to a removable singularity, such as that of sin(x) / x, a derivative is all rounding error.
bool slopes_are_noise(double shift, const Counter& counter) {
  return std::ranges::any_of(counter.enclosures({shift, shift}), [](const Enclosure& bounds) {
    return width(bounds.slope) > magnitude(bounds.slope) / 2;
  });
}

// A new segment begins wherever the counts turn.
std::vector<TypedInterval> monotone_runs(Interval interval, const Samples& samples) {
  std::vector<TypedInterval> runs = {{interval, 0, Basis::kAssumed}};
  if (samples.empty()) return runs;
  for (auto low = samples.begin(), high = std::next(low); high != samples.end(); low = high++) {
    if (low->second == high->second) continue;
    const int type = low->second > high->second ? 1 : -1;
    if (runs.back().type == -type) {
      runs.back().interval.high = low->first;
      runs.push_back({{low->first, interval.high}, type, Basis::kAssumed});
    }
    runs.back().type = type;
  }
  return runs;
}

}  // namespace

std::vector<TypedInterval> observe_types(Interval interval, Index budget, Counter& counter,
                                         Definiteness& definiteness, Findings& findings) {
  const Samples samples =
      sample_interval(interval, std::clamp(budget / 3, kFewestSamples, kMostSamples), counter);
  std::vector<TypedInterval> runs = monotone_runs(interval, samples);
  // Counts that move one way do not rule out a pair that cancels between two samples. Such a pair
  // shows from much further off, as a vector whose Rayleigh functional has the other type.
  const auto is_definite_at_samples = [&](int type) {
    return runs.front().type != -type && std::ranges::all_of(samples, [&](const auto& sample) {
             return slopes_are_noise(sample.first, counter) ||
                    find_multiplier(sample.first, type, kThoroughMultiplierSteps, counter,
                                    definiteness)
                        .has_value();
           });
  };
  findings.assumed.push_back(interval);
  if (samples.size() < 2) {
    findings.doubts.push_back({interval, "T is singular to rounding in " + interval_text(interval) +
                                             ", and the type of the eigenvalues there is unknown"});
  } else if (runs.size() > 1 || !(is_definite_at_samples(-1) || is_definite_at_samples(1))) {
    findings.doubts.push_back(
        {interval, interval_text(interval) +
                       " is of mixed type: v*T'(lambda)v takes both signs there. Eigenvalues of "
                       "opposite types cancel in the counts, so some may be missing"});
  }
  return runs;
}

}  // namespace plmr::counting
