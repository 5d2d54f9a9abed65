#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iterator>
#include <map>

#include "core/count/types.h"
#include "core/function/outward.h"

namespace plmr::counting {
namespace {

constexpr int kEvenSamples = 24;
constexpr int kNewtonRounds = 4;

// Counts at clear shifts of an interval.
class Samples {
 public:
  Samples(Interval interval, Counter& counter) : interval_(interval), counter_(counter) {}

  const std::map<double, Probe>& probes() const { return probes_; }

  void add(std::vector<double> shifts, Index most) {
    std::erase_if(shifts, [&](double shift) { return !contains(interval_, shift); });
    shifts.resize(std::clamp<Index>(most, 0, std::ssize(shifts)));
    counter_.prepare(shifts);
    for (const double shift : shifts) {
      if (const Probe& probe = counter_.at(shift); probe.clear) probes_.emplace(shift, probe);
    }
  }

  // The type that the first and last counts show.
  int net_type() const {
    if (probes_.empty()) return 0;
    const Index net =
        probes_.begin()->second.cut.negatives - probes_.rbegin()->second.cut.negatives;
    return static_cast<int>(std::clamp<Index>(net, -1, 1));
  }

  // Just beyond the nearest eigenvalue of each probe for which that seems to be of the other type.
  std::vector<double> beyond_suspects() const {
    constexpr double kOvershoot = 1.25;
    std::vector<double> shifts;
    for (const auto& [shift, probe] : probes_) {
      const double beyond = shift + kOvershoot * probe.newton_step;
      if (probe.nearest_type != net_type() && !probes_.contains(beyond)) shifts.push_back(beyond);
    }
    return shifts;
  }

  // The middles of the steps that hold several eigenvalues, among which a pair could cancel.
  std::vector<double> within_crowds() const {
    std::vector<double> shifts;
    const Cut* previous = nullptr;
    for (const auto& [shift, probe] : probes_) {
      if (previous != nullptr && std::abs(previous->negatives - probe.cut.negatives) > 1) {
        shifts.push_back(balanced_middle({previous->shift, shift}));
      }
      previous = &probe.cut;
    }
    return shifts;
  }

 private:
  Interval interval_;
  Counter& counter_;
  std::map<double, Probe> probes_;
};

Samples sample_interval(Interval interval, Counter& counter) {
  constexpr int kCrowdRounds = 8;
  Samples samples(interval, counter);
  const Index budget = proof_budget(counter);
  std::vector<double> even = {interval.low, interval.high};
  for (int i = 0; i < kEvenSamples; ++i) {
    // Off the round fractions, where eigenvalues like to sit.
    even.push_back(std::lerp(interval.low, interval.high, (i + 0.4817) / kEvenSamples));
  }
  samples.add(even, std::ssize(even));
  const Index last = counter.factorizations() + budget / 2;
  for (int round = 0; round < kCrowdRounds; ++round) {
    samples.add(samples.within_crowds(), last - counter.factorizations());
  }
  for (int round = 0; round < kNewtonRounds; ++round) {
    samples.add(samples.beyond_suspects(), budget / (2 * Index{kNewtonRounds}));
  }
  return samples;
}

}  // namespace

std::vector<Segment> observe_types(Interval interval, Counter& counter, Findings& findings) {
  const Samples samples = sample_interval(interval, counter);
  std::vector<Segment> segments = {{interval, 0, Basis::kAssumed}};
  const Cut* previous = nullptr;
  for (const auto& [shift, probe] : samples.probes()) {
    if (previous != nullptr && previous->negatives != probe.cut.negatives) {
      const int type = previous->negatives > probe.cut.negatives ? 1 : -1;
      if (segments.back().type == -type) {
        segments.back().interval.high = previous->shift;
        segments.push_back({{previous->shift, interval.high}, type, Basis::kAssumed});
      }
      segments.back().type = type;
    }
    previous = &probe.cut;
  }
  findings.assumed.push_back(interval);
  if (segments.size() > 1) {
    findings.doubts.push_back(
        {interval, interval_text(interval) +
                       " holds eigenvalues of both types (signs of v*T'(lambda)v), which cancel in "
                       "the counts, and they could not be proved apart: some may be missing"});
  } else if (samples.probes().size() < 2) {
    findings.doubts.push_back({interval, "T is singular to rounding in " + interval_text(interval) +
                                             ", and the type of the eigenvalues there is unknown"});
  }
  return segments;
}

}  // namespace plmr::counting
