#include "core/count/ends.h"

#include <algorithm>
#include <cmath>

#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// A move by no more than this, relative to the end or to the rounding level of the eigenvalue
// that caused it, takes in nothing that differs from the end in its trusted digits.
constexpr double kHarmlessMove = 1e-10;
constexpr double kHarmlessRoundingUnits = 1e5;
constexpr double kHarmlessShareOfReach = 1e-8;

}  // namespace

double smooth_offset(double shift, double offset, const Counter& counter) {
  while (shift + offset != shift &&
         !counter.is_smooth(hull({shift, shift}, {shift + offset, shift + offset}))) {
    offset /= 2;
  }
  return offset;
}

void refuse_if_singular(Interval interval, Counter& counter) {
  for (const double share : {0.3819660112501051, 0.7071067811865476, 0.0318309886183791}) {
    if (counter.at(std::lerp(interval.low, interval.high, share)).clear) return;
  }
  throw InputError(
      "T(lambda) is singular, to rounding, at every lambda tried in " + interval_text(interval) +
      ", so every number is an eigenvalue. Usually all the matrices share a null vector, such as "
      "an unknown with neither stiffness nor mass: remove or constrain it");
}

Probe cut_at_end(Interval interval, int side, Counter& counter, Findings& findings) {
  const double end = side < 0 ? interval.low : interval.high;
  if (const Probe& probe = counter.at(end); probe.clear) return probe;

  const double step = counter.rounding_step(end, width(interval));
  const double reach = std::max(
      {width(interval), std::abs(end), counter.scales_at(end).typical, step / kHarmlessMove});
  const double outward = smooth_offset(end, side * reach, counter);
  const std::optional<Probe> outside = counter.nearest_clear(end, step, outward);
  const double move = outside ? std::abs(outside->cut.shift - end) : kInfinity;
  if (outside && move <= std::max({kHarmlessMove * std::abs(end), 4 * step,
                                   kHarmlessRoundingUnits * outside->rounding})) {
    return *outside;
  }
  // A rigid-body mode may hide behind a sharper zero, such as an isolated node's.
  const RowScales scales = counter.scales_at(end);
  if (outside && move <= kHarmlessMove * scales.largest &&
      move <= kHarmlessShareOfReach * std::max(width(interval), scales.typical)) {
    return *outside;
  }
  const double inward = smooth_offset(end, -side * reach, counter);
  const std::optional<Probe> inside = counter.nearest_clear(end, step, inward);
  if (outside && inside && outside->cut.negatives == inside->cut.negatives) return *outside;
  if (!outside && !inside) {
    refuse_if_singular(hull({end + inward, end + inward}, {end + outward, end + outward}), counter);
    throw InputError("T(lambda) is singular to rounding all around the interval's end " +
                     number_text(end) + ": choose another end");
  }
  const Probe& nearest = outside ? *outside : inside.value();
  findings.doubts.push_back({hull({end, end}, {nearest.cut.shift, nearest.cut.shift}),
                             "no count can be trusted at the interval's end " + number_text(end) +
                                 "; it was taken at " + number_text(nearest.cut.shift) +
                                 " instead"});
  return nearest;
}

}  // namespace plmr::counting
