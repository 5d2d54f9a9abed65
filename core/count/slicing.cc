#include "core/count/slicing.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>

namespace plmr::counting {
namespace {

// A slice pays for starting its window, which fewer eigenvalues do not repay.
constexpr Index kSmallestSlice = 30;

// Beyond this, more slices cost little and even out the threads' work.
constexpr Index kLargestSlice = 1500;

// How far a cut may be from its place, as a share of a slice.
constexpr double kImbalance = 0.025;

// Then the best cut so far is taken: balance is not worth more factorizations.
constexpr int kMostRounds = 14;

// The mean spacing on the denser side of a rung, over at least a few eigenvalues.
double spacing_at(const std::vector<Rung>& rungs, std::size_t place) {
  constexpr Index kFew = 8;
  const Rung& rung = rungs[place];
  std::size_t low = place;
  std::size_t high = place;
  while (low > 0 && rung.below - rungs[low].below < kFew) --low;
  while (high + 1 < rungs.size() && rungs[high].below - rung.below < kFew) ++high;
  return std::min(
      (rung.shift() - rungs[low].shift()) / static_cast<double>(rung.below - rungs[low].below),
      (rungs[high].shift() - rung.shift()) / static_cast<double>(rungs[high].below - rung.below));
}

// The rung in a gap that is nearest the target, and no further than `reach` from it.
std::optional<Rung> best_rung(const Ladder& ladder, double target, double reach) {
  const std::vector<Rung>& rungs = ladder.rungs();
  std::optional<Rung> best;
  for (std::size_t place = 1; place + 1 < rungs.size(); ++place) {
    const Rung& rung = rungs[place];
    const double miss = std::abs(static_cast<double>(rung.below) - target);
    if (miss > reach || rung.below == 0 || rung.below == ladder.count()) continue;
    if (best && best->below == rung.below && best->probe.distance > rung.probe.distance) continue;
    if (!lies_in_gap(rung.probe, spacing_at(rungs, place))) continue;
    best = rung;
    reach = miss;
  }
  return best;
}

// Off the target by varying shares of the tolerance, so that a poor gap is not tried twice.
double varied_aim(double target, double tolerance, int attempt) {
  constexpr double kGoldenAngle = 2.399963229728653;
  return target + 0.0137 + 0.8 * tolerance * std::sin(kGoldenAngle * attempt);
}

// What interpolation tends to miss by: a share of the way to the nearest count known.
double likely_miss(const Ladder& ladder, double target) {
  constexpr double kShare = 0.12;
  double nearest = kInfinity;
  for (const Rung& rung : ladder.rungs()) {
    nearest = std::min(nearest, std::abs(static_cast<double>(rung.below) - target));
  }
  return kShare * nearest;
}

}  // namespace

Index suitable_slices(Index eigenvalues, int threads) {
  if (threads < 2) return 1;
  const Index rounds = (eigenvalues + kLargestSlice * threads - 1) / (kLargestSlice * threads);
  return std::max<Index>(1, std::min(rounds * threads, eigenvalues / kSmallestSlice));
}

std::vector<Rung> dividing_rungs(Ladder& ladder, Index first, Index last, Index parts,
                                 Counter& counter) {
  parts = std::min(parts, last - first);
  const double size = static_cast<double>(last - first) / static_cast<double>(parts);
  const double tolerance = std::max(kImbalance * size, std::min(1.5, size / 2));
  std::vector<double> targets;
  for (Index k = 1; k < parts; ++k) {
    targets.push_back(static_cast<double>(first) + static_cast<double>(k) * size);
  }
  std::vector<double> open = targets;
  for (int round = 0; round < kMostRounds; ++round) {
    std::erase_if(open,
                  [&](double target) { return best_rung(ladder, target, tolerance).has_value(); });
    if (open.empty()) break;
    // Threads that would stand idle try both sides of a target, which brackets it sooner.
    const bool both_sides = counter.threads() >= 2 * std::ssize(open);
    std::vector<double> shifts;
    for (const double target : open) {
      const double aim = varied_aim(target, tolerance, round);
      const double spread = both_sides ? likely_miss(ladder, target) : 0;
      for (const double offset : {-spread, spread}) {
        const double highest = static_cast<double>(ladder.count()) - 0.5;
        shifts.push_back(
            ladder.propose(std::clamp(aim + offset, 0.5, highest), offset > 0 ? 0 : round));
      }
    }
    counter.prepare(shifts);
    for (const double shift : shifts) ladder.add(shift);
  }
  std::vector<Rung> cuts;
  for (const double target : targets) {
    const std::optional<Rung> rung = best_rung(ladder, target, size);
    if (rung && rung->below > (cuts.empty() ? first : cuts.back().below) && rung->below < last) {
      cuts.push_back(*rung);
    }
  }
  return cuts;
}

}  // namespace plmr::counting
