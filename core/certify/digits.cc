#include "core/certify/digits.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/count/zeros.h"

namespace plmr {
namespace {

// Assembling an entry rounds it a few times.
constexpr double kEntryRoundings = 4;

// A small eigenvalue must not pass for a zero because its error is large. So the error must be near
// the reach of rounding; or for an exact zero, which has none, far below the next value's last bit.
constexpr double kErrorPerReach = 1e4;
constexpr double kErrorOfExactZero = 1e-22;

double reach_of_rounding(const Enclosed& pair) {
  return kEntryRoundings * (pair.entry_noise + pair.blur) + pair.input_error;
}

// The next value beyond `size` is the next above, unless only the side below shows one.
double next_value(std::span<const Enclosed> pairs, Interval room, double size) {
  double above = kInfinity;
  double below = kInfinity;
  for (const Enclosed& pair : pairs) {
    if (std::abs(pair.value) <= size) continue;
    double& nearest = pair.value > 0 ? above : below;
    nearest = std::min(nearest, std::abs(pair.value) - pair.error);
  }
  if (std::min(above, below) < kInfinity) return std::min(above, below);
  return room.high < kInfinity ? room.high : -room.low;
}

}  // namespace

void set_allowed_errors(std::span<Enclosed> pairs, Interval room, double relative_error) {
  std::vector<Enclosed*> near_zero;
  for (Enclosed& pair : pairs) {
    pair.allowed_error = relative_error * std::abs(pair.value);
    if (std::abs(pair.value) - pair.error <= reach_of_rounding(pair)) near_zero.push_back(&pair);
  }
  if (!(room.low < 0 && room.high > 0)) return;
  std::ranges::sort(near_zero, {}, [](const Enclosed* pair) { return std::abs(pair->value); });
  for (; !near_zero.empty(); near_zero.pop_back()) {
    const double size = std::abs(near_zero.back()->value);
    const double next = next_value(pairs, room, size);
    if (!(counting::kZeroGap * size <= next)) continue;
    double reach = 0;
    for (const Enclosed* pair : near_zero) reach = std::max(reach, reach_of_rounding(*pair));
    for (Enclosed* pair : near_zero) {
      pair->zero = true;
      pair->allowed_error = std::min(relative_error * next,
                                     std::max(kErrorPerReach * reach, kErrorOfExactZero * next));
    }
    return;
  }
}

void allow_as_zeros(std::span<Enclosed> pairs, Interval room, double relative_error) {
  for (Enclosed& pair : pairs) {
    pair.zero = true;
    pair.allowed_error = relative_error * next_value({}, room, 0);
  }
}

}  // namespace plmr
