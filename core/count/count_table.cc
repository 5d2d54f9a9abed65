#include "core/count/count_table.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iterator>

#include "core/count/zeros.h"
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

// Relative widths. Cuts nearer than the first to an eigenvalue would divide vectors that cannot be
// computed apart. Eigenvalues within the second are copies. Where double precision cannot resolve
// the third, their eighth digit needs more.
constexpr double kPoorGap = 1e-12;
constexpr double kFenceWidth = 4e-11;
constexpr double kBearableBlur = 1e-9;

constexpr double kBlurredWidth = 16 * kBearableBlur;

constexpr int kMostStepsByLaw = 4;

// For a second try, where a count at the middle told nothing.
constexpr double kOffMiddle = 0.4817;

// Steps that only trim empty room from a cut that has the right count.
constexpr int kMostTrimmingSteps = 6;

// Unwanted eigenvalues let into a slice. The sweep computes those below and stops short of those
// above, and a few cost less than the factorizations that would shut them out.
Index allowed_surplus(Index wanted, int side) {
  return side < 0 ? std::max<Index>(2, wanted / 32) : std::max<Index>(6, wanted / 4);
}

double secant_shift(const RankedCount& a, const RankedCount& b, double aim) {
  return std::lerp(a.shift(), b.shift(),
                   (aim - static_cast<double>(a.below)) / static_cast<double>(b.below - a.below));
}

// If both entries see their nearest eigenvalue at one point between them, a cluster sits there, and
// stepping almost onto it gains three digits where bisection gains a bit.
std::optional<double> next_to_cluster(const RankedCount& low, const RankedCount& high) {
  constexpr double kShortOf = 1e-3;
  const double length = high.shift() - low.shift();
  if (std::abs(low.count.distance + high.count.distance - length) > kShortOf * length / 2)
    return {};
  return low.count.distance > high.count.distance
             ? low.shift() + (1 - kShortOf) * low.count.distance
             : high.shift() - (1 - kShortOf) * high.count.distance;
}

// An entry far from every eigenvalue is no base for interpolation: step most of the way to its
// nearest one, whose distance is overestimated.
std::optional<double> across_void(const RankedCount& low, const RankedCount& high) {
  constexpr double kStride = 0.8;
  const double length = high.shift() - low.shift();
  const double from_low = std::min(low.count.distance, length);
  const double from_high = std::min(high.count.distance, length);
  if (std::max(from_low, from_high) < length / 2) return {};
  return from_low > from_high ? low.shift() + kStride * from_low
                              : high.shift() - kStride * from_high;
}

}  // namespace

CountTable::CountTable(const Stretch& stretch, Counter& counter, Findings& findings)
    : stretch_(stretch),
      counter_(counter),
      findings_(findings),
      entries_{{stretch.low, 0}, {stretch.high, stretch.count()}} {
  const Knowledge& known = counter.knowledge();
  const auto end = known.counts.lower_bound(stretch.high.cut.shift);
  for (auto at = known.counts.upper_bound(stretch.low.cut.shift); at != end; ++at) {
    if (is_usable(at->second)) insert(at->second);
  }
}

bool CountTable::is_usable(const Count& count) const {
  const double shift = count.cut.shift;
  const std::optional<ZeroFence>& zeros = counter_.knowledge().zeros;
  if (zeros && zeros->below.cut.shift < shift && shift < zeros->above.cut.shift) return false;
  if (shift == 0 && count.margin < margin_outside_zeros(counter_)) return false;
  return count.clear &&
         (count.distance >= kPoorGap * std::abs(shift) || !counter_.terms().is_linear());
}

bool CountTable::is_fence(const RankedCount& low, const RankedCount& high) const {
  const Interval edge = {low.shift(), high.shift()};
  const std::optional<ZeroFence>& zeros = counter_.knowledge().zeros;
  // Next to a pole, values that agree to ten digits may still have nothing else in common.
  double size = magnitude(edge);
  for (const std::optional<double>& pole : {stretch_.low_pole, stretch_.high_pole}) {
    if (pole) size = std::min(size, 1e6 * std::abs(middle(edge) - *pole));
  }
  return width(edge) <= kFenceWidth * size || (zeros && zeros->holds(edge));
}

void CountTable::gather_zeros() {
  const std::optional<ZeroFence>& zeros = fence_zeros(counter_);
  if (!zeros) return;
  const auto inner_end = std::remove_if(
      entries_.begin() + 1, entries_.end() - 1,
      [&](const RankedCount& entry) { return zeros->holds(exactly(entry.shift())); });
  entries_.erase(inner_end, entries_.end() - 1);
  insert(zeros->below);
  insert(zeros->above);
}

double CountTable::scale() {
  if (!scale_) {
    const Interval extent = {entries_.front().shift(), entries_.back().shift()};
    const double nearest_zero = std::clamp(0.0, extent.low, extent.high);
    double found = counter_.scales_at(nearest_zero).smallest;
    if (found == 0) found = counter_.scales_at(nearest_zero + kEpsilon * width(extent)).smallest;
    scale_ = std::max(found > 0 ? found : width(extent), std::abs(nearest_zero));
  }
  return *scale_;
}

double CountTable::resolution() {
  const bool spans_zero = entries_.front().shift() < 0 && entries_.back().shift() > 0;
  return spans_zero ? kFinestShare * scale() : 0;
}

bool CountTable::insert(const Count& count) {
  const RankedCount entry = {count,
                             stretch_.type * (stretch_.low.cut.negatives - count.cut.negatives)};
  const auto next = std::ranges::lower_bound(entries_, entry.shift(), {}, &RankedCount::shift);
  if (next == entries_.begin() || next == entries_.end() || next->shift() == entry.shift())
    return false;
  if (entry.below < std::prev(next)->below || entry.below > next->below) {
    const Interval place = {std::prev(next)->shift(), next->shift()};
    findings_.doubts.push_back({place, "the counts in " + interval_text(place) +
                                           " both rise and fall, as where eigenvalues of both "
                                           "types cancel: some may be missing"});
    return false;
  }
  entries_.insert(next, entry);
  return true;
}

bool CountTable::add(double shift) {
  if (shift != 0) shift = std::copysign(std::max(std::abs(shift), resolution()), shift);
  const auto next = std::ranges::lower_bound(entries_, shift, {}, &RankedCount::shift);
  if (next == entries_.begin() || next == entries_.end() || next->shift() == shift) return false;
  const Interval neighbours = {std::prev(next)->shift(), next->shift()};
  if (is_usable(counter_.at(shift))) return insert(counter_.at(shift));
  const std::size_t before = entries_.size();
  sharpen_if_blurred(shift, neighbours);
  const std::optional<ZeroFence>& zeros = counter_.knowledge().zeros;
  if (zeros && zeros->holds(exactly(shift))) return entries_.size() > before;
  const bool learnt =
      is_usable(counter_.at(shift)) ? insert(counter_.at(shift)) : add_around(shift, neighbours);
  return learnt || entries_.size() > before;
}

// An eigenvalue on the shift blurs only its last digits, unless it is a zero or the model is stiff.
void CountTable::sharpen_if_blurred(double shift, Interval neighbours) {
  if (shift == 0) return gather_zeros();
  if (counter_.at(shift).clear || !counter_.is_smooth(exactly(shift))) return;
  if (counter_.at(shift * (1 + kBearableBlur)).clear) return;
  if (std::min(std::abs(neighbours.low), std::abs(neighbours.high)) < width(neighbours) ||
      counter_.rounding_step(shift, 0) > 1e-3 * std::abs(shift)) {
    gather_zeros();
  }
  const std::optional<ZeroFence>& zeros = counter_.knowledge().zeros;
  if (!zeros || !zeros->holds(exactly(shift))) counter_.sharpen();
}

bool CountTable::add_around(double shift, Interval neighbours) {
  const double least = counter_.terms().is_linear() ? 4 * kPoorGap * std::abs(shift) : 0;
  const double step =
      std::max({counter_.rounding_step(shift, width(neighbours)), resolution(), least});
  bool learnt = false;
  for (const double neighbour : {neighbours.low, neighbours.high}) {
    // Going only half the way keeps a search from creeping up on the edge of a cluster.
    const double reach = (neighbour - shift) / 2;
    auto count = counter_.nearest_clear(shift, step, reach);
    while (count && !is_usable(*count)) {
      const double further = 4 * std::abs(count->cut.shift - shift);
      const bool has_room = further > 0 && further < std::abs(reach);
      count = has_room ? counter_.nearest_clear(shift, further, reach) : std::nullopt;
    }
    if (count) learnt = insert(*count) || learnt;
  }
  return learnt;
}

std::optional<double> CountTable::take_cluster(Interval edge) {
  std::vector<double>& clusters = counter_.knowledge().clusters;
  const auto found = std::ranges::find_if(clusters, [&](double at) { return contains(edge, at); });
  if (found == clusters.end()) return {};
  const double place = *found;
  clusters.erase(found);
  return place;
}

Index CountTable::below(double shift) {
  const auto find = [&] {
    return std::ranges::lower_bound(entries_, shift, {}, &RankedCount::shift);
  };
  if (find() == entries_.begin()) return 0;
  if (find() == entries_.end()) return count();
  if (std::prev(find())->below != find()->below) add(shift);
  const Interval edge = {std::prev(find())->shift(), find()->shift()};
  const bool settled = edge.high == shift || std::prev(find())->below == find()->below ||
                       width(edge) <= kBlurredWidth * magnitude(edge) ||
                       is_fence(*std::prev(find()), *find());
  if (!settled) {
    findings_.doubts.push_back({edge, "the counts cannot resolve the eigenvalues in " +
                                          interval_text(edge) + ", which the selection divides"});
  }
  return find()->below;
}

std::size_t CountTable::first_with(double below) const {
  const auto found = std::ranges::partition_point(
      entries_, [&](const RankedCount& entry) { return static_cast<double>(entry.below) < below; });
  return found - entries_.begin();
}

std::optional<double> CountTable::logarithmic_middle(Interval interval) {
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

double CountTable::propose(double aim, int attempt) {
  const std::size_t place = first_with(aim);
  const RankedCount& low = entries_[place - 1];
  const RankedCount& high = entries_[place];
  const Interval interval = {low.shift(), high.shift()};
  if (const auto shift = logarithmic_middle(interval)) return *shift;
  if (const auto shift = next_to_cluster(low, high); shift && high.below - low.below > 1)
    return *shift;
  if (attempt % 3 == 2) return balanced_middle(interval);
  if (const auto shift = across_void(low, high); shift && high.below - low.below > 2) return *shift;

  // Where the counts curve, the two entries nearest the aim may lie on one side of it.
  const auto miss = [&](const RankedCount& entry) {
    return std::abs(static_cast<double>(entry.below) - aim);
  };
  const bool low_is_nearer = miss(low) < miss(high);
  if (low_is_nearer ? place > 1 : place + 1 < entries_.size()) {
    const RankedCount& near = low_is_nearer ? low : high;
    const RankedCount& behind = entries_[low_is_nearer ? place - 2 : place + 1];
    if (behind.below != near.below && miss(behind) < std::max(miss(low), miss(high))) {
      const double shift = secant_shift(near, behind, aim);
      if (interval.low < shift && shift < interval.high) return shift;
    }
  }
  return secant_shift(low, high, aim);
}

std::array<RankedCount, 2> CountTable::known_bracket(Index first, Index last) const {
  return {entries_[first_with(static_cast<double>(first + 1)) - 1],
          entries_[first_with(static_cast<double>(last))]};
}

bool CountTable::divide(const RankedCount& low, const RankedCount& high, bool through_fences) {
  if (!through_fences && is_fence(low, high)) return false;
  const Interval edge = {low.shift(), high.shift()};
  std::optional<double> shift = take_cluster(edge);
  if (!shift && edge.low < 0 && edge.high > 0) shift = 0;
  if (!shift) shift = logarithmic_middle(edge);
  if (!shift) shift = next_to_cluster(low, high);
  // Halving would take a hundred steps to reach an eigenvalue that is all but zero.
  const Interval beside_zero = {edge.low == 0 ? resolution() : edge.low,
                                edge.high == 0 ? -resolution() : edge.high};
  return (shift && add(*shift)) || add(balanced_middle(beside_zero)) ||
         add(std::lerp(edge.low, edge.high, kOffMiddle));
}

std::array<RankedCount, 2> CountTable::cut_at_rank(Index rank) {
  for (int step = 0;; ++step) {
    const std::size_t place = first_with(static_cast<double>(rank));
    if (entries_[place].below == rank) {
      return {entries_[place], entries_[first_with(static_cast<double>(rank + 1)) - 1]};
    }
    const std::array edge = {entries_[place - 1], entries_[place]};
    if (step == kMostSearchSteps || !divide(edge[0], edge[1])) return edge;
  }
}

// From a definite point such as zero, a structure's counts grow as a power of the shift. The first
// eigenvalue gives one point of that law, and the count nearest the aim another.
std::optional<double> CountTable::by_power_law(Index first, double aim, Interval edge) const {
  constexpr double kLeastRoundings = 1e4;
  const RankedCount& origin = entries_[first_with(static_cast<double>(first + 1)) - 1];
  const double distance = origin.count.distance;
  if (!(distance >= std::abs(origin.shift()) && distance > kLeastRoundings * origin.count.rounding))
    return {};
  aim -= static_cast<double>(origin.below);
  double exponent = 1;
  double least_miss = kInfinity;
  for (const RankedCount& entry : entries_) {
    const auto below = static_cast<double>(entry.below - origin.below);
    const double miss = std::abs(std::log(below / aim));
    // Near the top of the spectrum the counts level off.
    if (below < 2 || 2 * entry.below > count() || !(miss < least_miss)) continue;
    least_miss = miss;
    exponent = std::log((entry.shift() - origin.shift()) / distance) / std::log(below);
  }
  const double shift = origin.shift() + distance * std::pow(aim, exponent);
  return edge.low < shift && shift < edge.high ? std::optional(shift) : std::nullopt;
}

void CountTable::close_in(Index first, Index last, int side) {
  const Index target = side < 0 ? first : last;
  const Index allowed = allowed_surplus(last - first, side);
  for (int step = 0, trimmed = 0; step < kMostSearchSteps; ++step) {
    const std::size_t lowest_inside = first_with(static_cast<double>(first + 1));
    const std::size_t first_above = first_with(static_cast<double>(last));
    const std::size_t place = side < 0 ? lowest_inside : first_above;
    const Interval edge = {entries_[place - 1].shift(), entries_[place].shift()};
    const Index surplus = std::abs(entries_[side < 0 ? place - 1 : place].below - target);
    if (is_fence(entries_[place - 1], entries_[place])) return;
    if (const auto cluster = surplus > allowed ? take_cluster(edge) : std::nullopt) {
      add(*cluster);
      continue;
    }
    double shift = across_void(entries_[place - 1], entries_[place]).value_or(middle(edge));
    const double aim = static_cast<double>(target) + side * 0.4 * static_cast<double>(allowed);
    const bool may_follow_law = side > 0 && surplus > allowed && step < kMostStepsByLaw;
    if (const auto by_law = may_follow_law ? by_power_law(first, aim, edge) : std::nullopt) {
      shift = *by_law;
    } else if (const auto logarithmic = logarithmic_middle(edge)) {
      shift = *logarithmic;
    } else if (surplus > allowed) {
      shift = propose(aim, step);
    } else {
      const double occupied = entries_[first_above - 1].shift() - entries_[lowest_inside].shift();
      const double tolerable = occupied > 0 ? occupied : magnitude(edge) / 2;
      const double void_size = entries_[side < 0 ? place - 1 : place].count.distance;
      if (std::min(width(edge), void_size) <= tolerable || ++trimmed > kMostTrimmingSteps) return;
    }
    if (!add(shift) && !add(std::lerp(edge.low, edge.high, kOffMiddle))) return;
  }
}

// A search that ends next to a cluster leaves its cut there, as does an end given on an eigenvalue.
// The sweep must show on which side each value lies, which takes fewer digits with room.
RankedCount CountTable::with_room(const RankedCount& entry, int side, double spacing) {
  // Far more than the values' errors.
  constexpr double kRelativeRoom = 1e-6;
  constexpr double kRoundingUnits = 1e3;
  // An end seldom comes this near an eigenvalue by chance, so it seldom costs a factorization.
  constexpr double kShareAtEnd = 1e-2;
  const double inside =
      std::abs((side < 0 ? entries_.front() : entries_.back()).shift() - entry.shift());
  const double outward = inside + (side < 0 ? stretch_.low_leeway : stretch_.high_leeway);
  double room =
      std::max({(inside > 0 ? 0.25 : kShareAtEnd) * spacing,
                kRelativeRoom * std::abs(entry.shift()), kRoundingUnits * entry.count.rounding});
  for (int attempt = 0; attempt < 3 && room > 16 * entry.count.distance; ++attempt, room /= 16) {
    for (const double step : {std::min(room, outward / 2), -std::min(room, spacing / 2)}) {
      if (std::abs(step) <= 16 * entry.count.distance) continue;
      const Count& probe = counter_.at(entry.shift() + side * step);
      if (probe.clear && probe.cut.negatives == entry.count.cut.negatives &&
          probe.distance > entry.count.distance) {
        return {probe, entry.below};
      }
    }
  }
  return entry;
}

std::array<RankedCount, 2> CountTable::bracket(Index first, Index last, bool as_given) {
  const Interval extent = {entries_.front().shift(), entries_.back().shift()};
  const auto needs_search = [&](int side) {
    if (!as_given || (side < 0 ? stretch_.low_pole : stretch_.high_pole)) return true;
    // An end that sees no eigenvalue over about half the stretch only bounds them.
    const double distance = (side < 0 ? stretch_.low : stretch_.high).distance;
    return distance > 0.45 * width(extent) && (count() > 2 || logarithmic_middle(extent));
  };
  const std::array searched = {needs_search(-1), needs_search(1)};
  if (searched[1]) close_in(first, last, 1);
  if (searched[0]) close_in(first, last, -1);
  auto [low, high] = known_bracket(first, last);
  // The room around a cluster makes inverse iteration quick, and gives zeros their next value.
  const auto lowest = known_bracket(first, first + 1);
  const auto highest = known_bracket(last - 1, last);
  if (lowest[1].shift() - low.shift() <= kBlurredWidth * std::abs(low.shift()) ||
      is_fence(low, lowest[1])) {
    low = make_room(low, -1, lowest[1].shift(), kInfinity);
  }
  if (high.shift() - highest[0].shift() <= kBlurredWidth * std::abs(high.shift()) ||
      is_fence(highest[0], high)) {
    high = make_room(high, 1, highest[0].shift(), kInfinity);
  }
  const double spacing = (high.shift() - low.shift()) / static_cast<double>(high.below - low.below);
  return {with_room(low, -1, spacing), with_room(high, 1, spacing)};
}

RankedCount CountTable::outermost(const RankedCount& entry, int side) const {
  const auto below = static_cast<double>(entry.below);
  return entries_[side < 0 ? first_with(below) : first_with(below + 1) - 1];
}

RankedCount CountTable::make_room(RankedCount entry, int side, double point, double wanted) {
  constexpr int kMostAttempts = 12;
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    entry = outermost(entry, side);
    const auto place = std::ranges::find(entries_, entry.shift(), &RankedCount::shift);
    if (place == (side < 0 ? entries_.begin() : entries_.end() - 1)) break;
    const double room = std::abs(entry.shift() - point);
    const double limit = std::abs((place + side)->shift() - point);
    if (room >= std::min(wanted, limit / 16)) break;
    // The next count may be only a bound on the spectrum.
    const double useful = std::max(scale(), std::abs(point));
    if (room >= useful / 16) break;
    const double far = std::min({1.1 * wanted, limit / 7.3, useful / 7.3});
    if (!add(point + side * (attempt == 0 ? far : std::sqrt(room) * std::sqrt(far)))) break;
  }
  return outermost(entry, side);
}

std::array<RankedCount, 2> CountTable::trim(Index first, Index last) {
  close_in(first, last, 1);
  close_in(first, last, -1);
  return known_bracket(first, last);
}

Slice CountTable::slice(const RankedCount& low, const RankedCount& high, Index first,
                        Index last) const {
  const Index begin = std::max(first, low.below);
  return {.low = low.count.cut,
          .high = high.count.cut,
          .type = stretch_.type,
          .domain = stretch_.domain,
          .basis = stretch_.basis,
          .skip = begin - low.below,
          .take = std::min(last, high.below) - begin};
}

}  // namespace plmr::counting
