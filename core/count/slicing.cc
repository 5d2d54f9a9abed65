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

// The mean spacing on the denser side of an entry, over at least a few eigenvalues.
double spacing_at(const std::vector<RankedCount>& entries, std::size_t place) {
  constexpr Index kFew = 8;
  const RankedCount& entry = entries[place];
  std::size_t low = place;
  std::size_t high = place;
  while (low > 0 && entry.below - entries[low].below < kFew) --low;
  while (high + 1 < entries.size() && entries[high].below - entry.below < kFew) ++high;
  return std::min((entry.shift() - entries[low].shift()) /
                      static_cast<double>(entry.below - entries[low].below),
                  (entries[high].shift() - entry.shift()) /
                      static_cast<double>(entries[high].below - entry.below));
}

// The entry in a gap that is nearest the target, and no further than `reach` from it.
std::optional<RankedCount> best_entry(const CountTable& table, double target, double reach) {
  const std::vector<RankedCount>& entries = table.entries();
  std::optional<RankedCount> best;
  for (std::size_t place = 1; place + 1 < entries.size(); ++place) {
    const RankedCount& entry = entries[place];
    const double miss = std::abs(static_cast<double>(entry.below) - target);
    if (miss > reach || entry.below == 0 || entry.below == table.count()) continue;
    if (best && best->below == entry.below && best->count.distance > entry.count.distance) continue;
    if (!lies_in_gap(entry.count, spacing_at(entries, place))) continue;
    best = entry;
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
double likely_miss(const CountTable& table, double target) {
  constexpr double kShare = 0.12;
  double nearest = kInfinity;
  for (const RankedCount& entry : table.entries()) {
    nearest = std::min(nearest, std::abs(static_cast<double>(entry.below) - target));
  }
  return kShare * nearest;
}

}  // namespace

Index suitable_slices(Index eigenvalues, int threads) {
  if (threads < 2) return 1;
  const Index rounds = (eigenvalues + kLargestSlice * threads - 1) / (kLargestSlice * threads);
  return std::max<Index>(1, std::min(rounds * threads, eigenvalues / kSmallestSlice));
}

std::vector<RankedCount> dividing_counts(CountTable& table, Index first, Index last, Index parts,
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
                  [&](double target) { return best_entry(table, target, tolerance).has_value(); });
    if (open.empty()) break;
    // Threads that would stand idle try both sides of a target, which brackets it sooner.
    const bool both_sides = counter.at_once() >= 2 * std::ssize(open);
    std::vector<double> shifts;
    for (const double target : open) {
      const double aim = varied_aim(target, tolerance, round);
      const double spread = both_sides ? likely_miss(table, target) : 0;
      for (const double offset : {-spread, spread}) {
        const double highest = static_cast<double>(table.count()) - 0.5;
        shifts.push_back(
            table.propose(std::clamp(aim + offset, 0.5, highest), offset > 0 ? 0 : round));
      }
    }
    counter.prepare(shifts);
    for (const double shift : shifts) table.add(shift);
  }
  std::vector<RankedCount> cuts;
  for (const double target : targets) {
    const std::optional<RankedCount> entry = best_entry(table, target, size);
    if (entry && entry->below > (cuts.empty() ? first : cuts.back().below) && entry->below < last) {
      cuts.push_back(*entry);
    }
  }
  return cuts;
}

}  // namespace plmr::counting
