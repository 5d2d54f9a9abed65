#include "core/count/ends.h"

#include <algorithm>
#include <cmath>

#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// Half of the eighth digit: the value itself may use up the other half.
constexpr double kHarmlessMove = 0.5e-8;

// The end itself, or a shift within `allowed` of it on that side.
std::optional<Count> cut_beside(double end, int side, double allowed, double span,
                                Counter& counter) {
  if (end == 0 ? is_clear_of_zeros(counter) : counter.at(end).clear) return counter.at(end);
  return counter.nearest_clear(end, counter.rounding_step(end, span),
                               smooth_offset(end, side * allowed, counter),
                               end == 0 ? margin_outside_zeros(counter) : 0);
}

// The cut outside the zeros, if the end lies among them.
std::optional<Count> cut_beside_zeros(double end, int side, Counter& counter) {
  const std::optional<ZeroFence>& zeros = fence_zeros(counter);
  if (!zeros || !zeros->holds(exactly(end))) return {};
  return side < 0 ? zeros->below : zeros->above;
}

std::optional<Count> sharp_cut(double end, int side, double allowed, double span,
                               Counter& counter) {
  if (!counter.is_smooth(exactly(end))) return {};
  counter.sharpen();
  if (counter.at(end).clear) return counter.at(end);
  return counter.nearest_clear(end, counter.rounding_step(end, span),
                               smooth_offset(end, side * allowed, counter));
}

// No count near the end can be trusted. Equal counts further out on both sides settle it even so.
Count cut_from_afar(double end, int side, double span, Counter& counter, Findings& findings) {
  const double step = counter.rounding_step(end, span);
  const double reach = std::max({span, std::abs(end), counter.scales_at(end).typical, 1e10 * step});
  const double outward = smooth_offset(end, side * reach, counter);
  const double inward = smooth_offset(end, -side * reach, counter);
  const std::optional<Count> outside = counter.nearest_clear(end, step, outward);
  const std::optional<Count> inside = counter.nearest_clear(end, step, inward);
  if (!outside && !inside) {
    refuse_if_singular(hull(exactly(end + inward), exactly(end + outward)), counter);
    throw InputError("T(lambda) is singular to rounding all around the end " + number_text(end) +
                     ": choose another end");
  }
  if (outside && inside && outside->cut.negatives == inside->cut.negatives) return *outside;
  const Count& nearest = outside ? *outside : inside.value();
  const Interval blurred =
      hull(exactly(nearest.cut.shift), exactly(outside && inside ? inside->cut.shift : end));
  findings.doubts.push_back(
      {hull(blurred, exactly(end)), "no count can be trusted at the end " + number_text(end) +
                                        ": the counts resolve only ends outside " +
                                        interval_text(blurred) + ", and this one was taken at " +
                                        number_text(nearest.cut.shift)});
  return nearest;
}

}  // namespace

double smooth_offset(double shift, double offset, const Counter& counter) {
  while (shift + offset != shift &&
         !counter.is_smooth(hull({shift, shift}, {shift + offset, shift + offset}))) {
    offset /= 2;
  }
  return offset;
}

void refuse_if_singular(Interval interval, Counter& counter) {
  do {
    for (const double share : {0.3819660112501051, 0.7071067811865476, 0.0318309886183791}) {
      if (counter.at(std::lerp(interval.low, interval.high, share)).clear) return;
    }
  } while (counter.sharpen());
  throw SingularProblem();
}

Count cut_at_end(Interval interval, int side, double size, Counter& counter, Findings& findings) {
  const double end = side < 0 ? interval.low : interval.high;
  const double allowed = kHarmlessMove * std::max(size, std::abs(end));
  const double span = width(interval);
  std::optional<Count> cut = cut_beside(end, side, allowed, span, counter);
  if (!cut && contains(interval, 0)) cut = cut_beside_zeros(end, side, counter);
  if (!cut) cut = sharp_cut(end, side, allowed, span, counter);
  return cut ? *cut : cut_from_afar(end, side, span, counter, findings);
}

double shift_beyond(double bound, int side, Counter& counter, Findings& findings) {
  if (!counter.is_smooth(exactly(bound))) return bound;
  const double allowed = kHarmlessMove * std::abs(bound);
  std::optional<Count> cut = cut_beside(bound, side, allowed, 0, counter);
  if (!cut && bound == 0) cut = cut_beside_zeros(bound, side, counter);
  if (!cut) cut = sharp_cut(bound, side, allowed, 0, counter);
  return (cut ? *cut : cut_from_afar(bound, side, 0, counter, findings)).cut.shift;
}

}  // namespace plmr::counting
