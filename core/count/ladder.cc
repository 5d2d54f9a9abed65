#include "core/count/ladder.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iterator>

#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// An interval whose ends differ by more than this factor is searched logarithmically.
constexpr double kLopsided = 32;

// Bisection alone would reach rounding, from the widest bracket, in about half as many.
constexpr int kMostSearchSteps = 200;

// An exact zero eigenvalue has no rounding, and would draw the cuts around it into underflow.
constexpr double kFinestShare = 1e-40;

// For a second try, where a count at the middle told nothing.
constexpr double kOffMiddle = 0.4817;

// Steps that only trim empty room from a cut that has the right count.
constexpr int kMostTrimmingSteps = 6;

// Unwanted eigenvalues let into a slice. The sweep computes those below and stops short of those
// above, and a few cost less than the factorizations that would shut them out.
Index allowed_surplus(Index wanted, int side) {
  return side < 0 ? std::max<Index>(2, wanted / 32) : std::max<Index>(6, wanted / 4);
}

double secant_shift(const Rung& a, const Rung& b, double aim) {
  return std::lerp(a.shift(), b.shift(),
                   (aim - static_cast<double>(a.below)) / static_cast<double>(b.below - a.below));
}

// If both rungs see their nearest eigenvalue at one point between them, a cluster sits there, and
// stepping almost onto it gains three digits where bisection gains a bit.
std::optional<double> next_to_cluster(const Rung& low, const Rung& high) {
  constexpr double kShortOf = 1e-3;
  const double length = high.shift() - low.shift();
  if (std::abs(low.probe.distance + high.probe.distance - length) > kShortOf * length / 2)
    return {};
  return low.probe.distance > high.probe.distance
             ? low.shift() + (1 - kShortOf) * low.probe.distance
             : high.shift() - (1 - kShortOf) * high.probe.distance;
}

// A rung far from every eigenvalue is no base for interpolation: step most of the way to its
// nearest one, whose distance is overestimated.
std::optional<double> across_void(const Rung& low, const Rung& high) {
  constexpr double kStride = 0.8;
  const double length = high.shift() - low.shift();
  const double from_low = std::min(low.probe.distance, length);
  const double from_high = std::min(high.probe.distance, length);
  if (std::max(from_low, from_high) < length / 2) return {};
  return from_low > from_high ? low.shift() + kStride * from_low
                              : high.shift() - kStride * from_high;
}

}  // namespace

Ladder::Ladder(const Stretch& stretch, Counter& counter, Findings& findings)
    : stretch_(stretch),
      counter_(counter),
      findings_(findings),
      rungs_{{stretch.low, 0}, {stretch.high, stretch.count()}} {}

double Ladder::scale() {
  if (!scale_) {
    const Interval extent = {rungs_.front().shift(), rungs_.back().shift()};
    const double nearest_zero = std::clamp(0.0, extent.low, extent.high);
    double found = counter_.scales_at(nearest_zero).smallest;
    if (found == 0) found = counter_.scales_at(nearest_zero + kEpsilon * width(extent)).smallest;
    scale_ = std::max(found > 0 ? found : width(extent), std::abs(nearest_zero));
  }
  return *scale_;
}

double Ladder::resolution() {
  const bool spans_zero = rungs_.front().shift() < 0 && rungs_.back().shift() > 0;
  return spans_zero ? kFinestShare * scale() : 0;
}

bool Ladder::insert(const Probe& probe) {
  const Rung rung = {probe, stretch_.type * (stretch_.low.cut.negatives - probe.cut.negatives)};
  const auto next = std::ranges::lower_bound(rungs_, rung.shift(), {}, &Rung::shift);
  if (next == rungs_.begin() || next == rungs_.end() || next->shift() == rung.shift()) return false;
  if (rung.below < std::prev(next)->below || rung.below > next->below) {
    const Interval place = {std::prev(next)->shift(), next->shift()};
    findings_.doubts.push_back({place, "the counts in " + interval_text(place) +
                                           " both rise and fall, so eigenvalues of both types "
                                           "lie there and cancel: some may be missing"});
    return false;
  }
  rungs_.insert(next, rung);
  return true;
}

bool Ladder::add(double shift) {
  if (shift != 0) shift = std::copysign(std::max(std::abs(shift), resolution()), shift);
  const auto next = std::ranges::lower_bound(rungs_, shift, {}, &Rung::shift);
  if (next == rungs_.begin() || next == rungs_.end() || next->shift() == shift) return false;
  if (const Probe& probe = counter_.at(shift); probe.clear) return insert(probe);
  const std::array neighbours = {std::prev(next)->shift(), next->shift()};
  const double step =
      std::max(counter_.rounding_step(shift, neighbours[1] - neighbours[0]), resolution());
  bool learnt = false;
  for (const double neighbour : neighbours) {
    // Going only half the way keeps a search from creeping up on the edge of a cluster.
    if (const auto probe = counter_.nearest_clear(shift, step, (neighbour - shift) / 2)) {
      learnt = insert(*probe) || learnt;
    }
  }
  return learnt;
}

Index Ladder::below(double shift) {
  const auto find = [&] { return std::ranges::lower_bound(rungs_, shift, {}, &Rung::shift); };
  if (find() == rungs_.begin()) return 0;
  if (find() == rungs_.end()) return count();
  if (std::prev(find())->below != find()->below) add(shift);
  return find()->below;
}

std::size_t Ladder::first_with(double below) const {
  const auto found = std::ranges::partition_point(
      rungs_, [&](const Rung& rung) { return static_cast<double>(rung.below) < below; });
  return found - rungs_.begin();
}

std::optional<double> Ladder::logarithmic_middle(Interval interval) {
  for (const std::optional<double>& pole : {stretch_.low_pole, stretch_.high_pole}) {
    if (!pole) continue;
    const Interval offsets = {interval.low - *pole, interval.high - *pole};
    if (magnitude(offsets) > kLopsided * std::min(std::abs(offsets.low), std::abs(offsets.high))) {
      return *pole + balanced_middle(offsets);
    }
  }
  const bool spans_zero = interval.low < 0 && interval.high > 0;
  const double inner = spans_zero ? 0 : std::min(std::abs(interval.low), std::abs(interval.high));
  const double outer = magnitude(interval);
  if (outer <= kLopsided * inner || outer <= kLopsided * scale()) return {};
  if (spans_zero) return 0;
  // The far end is often only a bound, so the steps outward start short and grow.
  const double start = std::max(inner, scale());
  const double stride = inner < scale() ? 1.9372 : 3.8744 * (start / scale());
  return std::copysign(std::min(start * stride, std::sqrt(start) * std::sqrt(outer)),
                       middle(interval));
}

double Ladder::propose(double aim, int attempt) {
  const std::size_t place = first_with(aim);
  const Rung& low = rungs_[place - 1];
  const Rung& high = rungs_[place];
  const Interval interval = {low.shift(), high.shift()};
  if (const auto shift = logarithmic_middle(interval)) return *shift;
  if (const auto shift = next_to_cluster(low, high); shift && high.below - low.below > 1)
    return *shift;
  if (attempt % 3 == 2) return balanced_middle(interval);
  if (const auto shift = across_void(low, high); shift && high.below - low.below > 2) return *shift;

  // Where the counts curve, the two rungs nearest the aim may lie on one side of it.
  const auto miss = [&](const Rung& rung) {
    return std::abs(static_cast<double>(rung.below) - aim);
  };
  const bool low_is_nearer = miss(low) < miss(high);
  if (low_is_nearer ? place > 1 : place + 1 < rungs_.size()) {
    const Rung& near = low_is_nearer ? low : high;
    const Rung& behind = rungs_[low_is_nearer ? place - 2 : place + 1];
    if (behind.below != near.below && miss(behind) < std::max(miss(low), miss(high))) {
      const double shift = secant_shift(near, behind, aim);
      if (interval.low < shift && shift < interval.high) return shift;
    }
  }
  return secant_shift(low, high, aim);
}

std::array<Rung, 2> Ladder::known_bracket(Index first, Index last) const {
  return {rungs_[first_with(static_cast<double>(first + 1)) - 1],
          rungs_[first_with(static_cast<double>(last))]};
}

std::array<Rung, 2> Ladder::enclose(Index place, double relative) {
  for (int step = 0; step < kMostSearchSteps; ++step) {
    const auto [low, high] = known_bracket(place, place + 1);
    const Interval edge = {low.shift(), high.shift()};
    if (width(edge) <= relative * magnitude(edge)) break;
    // Halving would take a hundred steps to reach an exact zero.
    const Interval beside_zero = {edge.low == 0 ? resolution() : edge.low,
                                  edge.high == 0 ? -resolution() : edge.high};
    const double shift = edge.low < 0 && edge.high > 0 ? 0 : balanced_middle(beside_zero);
    if (!add(shift) && !add(std::lerp(edge.low, edge.high, kOffMiddle))) break;
  }
  return known_bracket(place, place + 1);
}

void Ladder::close_in(Index first, Index last, int side) {
  const Index target = side < 0 ? first : last;
  const Index allowed = allowed_surplus(last - first, side);
  for (int step = 0, trimmed = 0; step < kMostSearchSteps; ++step) {
    const std::size_t lowest_inside = first_with(static_cast<double>(first + 1));
    const std::size_t first_above = first_with(static_cast<double>(last));
    const std::size_t place = side < 0 ? lowest_inside : first_above;
    const Interval edge = {rungs_[place - 1].shift(), rungs_[place].shift()};
    const Index surplus = std::abs(rungs_[side < 0 ? place - 1 : place].below - target);
    double shift = across_void(rungs_[place - 1], rungs_[place]).value_or(middle(edge));
    if (const auto logarithmic = logarithmic_middle(edge)) {
      shift = *logarithmic;
    } else if (surplus > allowed) {
      const double aim = static_cast<double>(target) + side * 0.4 * static_cast<double>(allowed);
      shift = propose(aim, step);
    } else {
      const double occupied = rungs_[first_above - 1].shift() - rungs_[lowest_inside].shift();
      const double tolerable = occupied > 0 ? occupied : magnitude(edge) / 2;
      const double void_size = rungs_[side < 0 ? place - 1 : place].probe.distance;
      if (std::min(width(edge), void_size) <= tolerable || ++trimmed > kMostTrimmingSteps) return;
    }
    if (!add(shift) && !add(std::lerp(edge.low, edge.high, kOffMiddle))) return;
  }
}

// A search that ends next to a cluster leaves its cut there, as does an end given on an eigenvalue.
// The sweep must show on which side each value lies, which takes fewer digits with room.
Rung Ladder::with_room(const Rung& rung, int side, double spacing) {
  // Far more than the values' errors.
  constexpr double kRelativeRoom = 1e-6;
  constexpr double kRoundingUnits = 1e3;
  // An end seldom comes this near an eigenvalue by chance, so it seldom costs a factorization.
  constexpr double kShareAtEnd = 1e-2;
  const double inside =
      std::abs((side < 0 ? rungs_.front() : rungs_.back()).shift() - rung.shift());
  const double outward = inside + (side < 0 ? stretch_.low_leeway : stretch_.high_leeway);
  double room =
      std::max({(inside > 0 ? 0.25 : kShareAtEnd) * spacing, kRelativeRoom * std::abs(rung.shift()),
                kRoundingUnits * rung.probe.rounding});
  for (int attempt = 0; attempt < 3 && room > 16 * rung.probe.distance; ++attempt, room /= 16) {
    for (const double step : {std::min(room, outward / 2), -std::min(room, spacing / 2)}) {
      if (std::abs(step) <= 16 * rung.probe.distance) continue;
      const Probe& probe = counter_.at(rung.shift() + side * step);
      if (probe.clear && probe.cut.negatives == rung.probe.cut.negatives &&
          probe.distance > rung.probe.distance) {
        return {probe, rung.below};
      }
    }
  }
  return rung;
}

std::array<Rung, 2> Ladder::bracket(Index first, Index last, bool as_given) {
  const Interval extent = {rungs_.front().shift(), rungs_.back().shift()};
  const auto needs_search = [&](int side) {
    if (!as_given || (side < 0 ? stretch_.low_pole : stretch_.high_pole)) return true;
    // An end that sees no eigenvalue over about half the stretch only bounds them.
    const double distance = (side < 0 ? stretch_.low : stretch_.high).distance;
    return distance > 0.45 * width(extent) && (count() > 2 || logarithmic_middle(extent));
  };
  const std::array searched = {needs_search(-1), needs_search(1)};
  if (searched[1]) close_in(first, last, 1);
  if (searched[0]) close_in(first, last, -1);
  const auto [low, high] = known_bracket(first, last);
  const double spacing = (high.shift() - low.shift()) / static_cast<double>(high.below - low.below);
  return {with_room(low, -1, spacing), with_room(high, 1, spacing)};
}

Slice Ladder::slice(const Rung& low, const Rung& high, Index first, Index last) const {
  const Index begin = std::max(first, low.below);
  return {.low = low.probe.cut,
          .high = high.probe.cut,
          .type = stretch_.type,
          .domain = stretch_.domain,
          .basis = stretch_.basis,
          .skip = begin - low.below,
          .take = std::min(last, high.below) - begin};
}

}  // namespace plmr::counting
