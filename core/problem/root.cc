#include "core/problem/root.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

using Sampler = std::function<RootSample(double)>;

// From a fair guess Newton's method needs three or four.
constexpr int kNewtonSteps = 12;

// Enough to bisect from the largest number down to the smallest.
constexpr int kBracketSteps = 2200;

// The first step of the outward search, as a share of the natural length.
constexpr double kFirstReach = 0x1p-12;

bool is_defined(const RootSample& at) { return std::isfinite(at.value); }

bool vanishes(const RootSample& at) {
  return is_defined(at) && std::abs(at.value) <= 2 * kEpsilon * at.size;
}

bool brackets(const RootSample& one, const RootSample& other) {
  return is_defined(one) && is_defined(other) && (one.value < 0) != (other.value < 0);
}

// At least to the next number, so that the sign changes once the root is reached.
double newton_place(const RootSample& at) {
  const double step = -at.value / at.slope;
  const double place = at.place + step;
  return place != at.place ? place : std::nextafter(place, std::copysign(kInfinity, step));
}

// Newton's method between two places of opposite sign, with bisection when it strays or crawls.
std::optional<double> close_in(const Sampler& sample, RootSample best, RootSample other) {
  double last_step = kInfinity;
  for (int step = 0; step < kBracketSteps; ++step) {
    if (std::abs(other.value) < std::abs(best.value)) std::swap(best, other);
    const auto [low, high] = std::minmax(best.place, other.place);
    double place = newton_place(best);
    if (!(place > low && place < high && std::abs(place - best.place) <= last_step / 2)) {
      place = low / 2 + high / 2;
    }
    if (!(place > low && place < high)) break;
    last_step = std::abs(place - best.place);
    const RootSample next = sample(place);
    if (vanishes(next)) return place;
    if (!is_defined(next)) return std::nullopt;
    (brackets(next, other) ? best : other) = next;
  }
  // Across a pole, the function jumps against its own slope.
  const bool rises = (other.value > best.value) == (other.place > best.place);
  if (rises ? best.slope < 0 : best.slope > 0) return std::nullopt;
  return best.place;
}

// Walks away from `start` on both sides, in doubling steps, to the nearest change of sign.
std::optional<double> search_outward(const Sampler& sample, const RootSample& start,
                                     Interval bounds) {
  double length = kInfinity;
  for (const double candidate :
       {bounds.high - bounds.low, std::abs(start.place), std::abs(start.value / start.slope)}) {
    if (candidate > 0) length = std::min(length, candidate);
  }
  if (length == kInfinity) length = 1;
  RootSample ends[2] = {start, start};
  bool open[2] = {true, true};
  double reach = std::max(length * kFirstReach, std::numeric_limits<double>::min());
  for (; open[0] || open[1]; reach *= 2) {
    for (const int side : {0, 1}) {
      if (!open[side]) continue;
      const double bound = side == 0 ? bounds.low : bounds.high;
      const double place =
          std::clamp(start.place + (side == 0 ? -reach : reach), bounds.low, bounds.high);
      open[side] = place != bound;
      if (!std::isfinite(place)) continue;
      RootSample next = sample(place);
      // A bound is often a pole, with the root just inside.
      if (!open[side] && !is_defined(next)) next = sample(std::nextafter(place, start.place));
      if (vanishes(next) && next.size > 0) return next.place;
      if (brackets(ends[side], next) && next.value != 0) {
        if (const auto root = close_in(sample, ends[side], next)) return root;
      } else if (next.value == 0 && std::isnormal(next.slope)) {
        return next.place;
      }
      if (next.value != 0) ends[side] = next;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> find_root(const Sampler& sample, double guess, Interval bounds) {
  if (!(bounds.low <= bounds.high)) return std::nullopt;
  const RootSample start =
      sample(std::clamp(std::isfinite(guess) ? guess : 0, bounds.low, bounds.high));
  if (vanishes(start)) return start.place;
  RootSample current = start;
  for (int step = 0; step < kNewtonSteps; ++step) {
    const double place = std::clamp(newton_place(current), bounds.low, bounds.high);
    if (!std::isfinite(place) || place == current.place) break;
    const RootSample next = sample(place);
    // Where every term has underflowed, so has the slope.
    if (vanishes(next) && (next.size > 0 || next.slope != 0)) return place;
    if (brackets(current, next)) {
      if (const auto root = close_in(sample, current, next)) return root;
      break;
    }
    current = next;
  }
  return search_outward(sample, start, bounds);
}

}  // namespace plmr
