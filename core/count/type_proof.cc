#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <optional>

#include "core/count/types.h"
#include "core/function/outward.h"

namespace plmr::counting {
namespace {

// Bisections that need no factorization: enough to isolate some hundreds of turning points.
constexpr int kMostScalarSteps = 40000;

// Segments shorter than this, relative to their ends or to the whole, are not divided.
constexpr double kShortestSegment = 1e-12;

constexpr int kMultiplierSteps = 8;

// The signs that the terms give to T' over an interval.
struct SlopeSigns {
  bool may_rise = false;
  bool may_fall = false;
  bool must_rise = false;
  bool must_fall = false;

  int type() const {
    if (may_rise && may_fall) return 0;
    return may_rise ? 1 : -1;
  }
};

SlopeSigns slope_signs(Interval interval, Counter& counter, Definiteness& definiteness) {
  SlopeSigns signs;
  const std::vector<Enclosure> bounds = counter.enclosures(interval);
  for (std::size_t j = 0; j < bounds.size(); ++j) {
    if (magnitude(bounds[j].slope) == 0) continue;
    const int sign = definiteness.term_sign(j);
    if (sign == 0) return {true, true, true, true};
    const Interval slope = sign > 0 ? bounds[j].slope : -bounds[j].slope;
    signs.may_rise |= slope.high > 0;
    signs.may_fall |= slope.low < 0;
    signs.must_rise |= slope.low > 0;
    signs.must_fall |= slope.high < 0;
  }
  return signs;
}

void sort_and_join(std::vector<TypedInterval>& segments) {
  std::ranges::sort(segments, {},
                    [](const TypedInterval& segment) { return segment.interval.low; });
  std::vector<TypedInterval> joined;
  for (const TypedInterval& segment : segments) {
    if (!joined.empty() && joined.back().type == segment.type &&
        joined.back().basis == segment.basis) {
      joined.back().interval.high = segment.interval.high;
    } else {
      joined.push_back(segment);
    }
  }
  segments = joined;
}

class TypeProver {
 public:
  TypeProver(Interval whole, Counter& counter, Definiteness& definiteness)
      : whole_(whole), counter_(counter), definiteness_(definiteness) {}

  std::vector<TypedInterval> prove() {
    prove_termwise();
    sort_and_join(segments_);
    for (const TypedInterval& segment : segments_) {
      if (segment.basis == Basis::kNone) pending_.push_back(segment.interval);
    }
    std::erase_if(segments_,
                  [](const TypedInterval& segment) { return segment.basis == Basis::kNone; });
    prove_by_factoring();
    sort_and_join(segments_);
    return segments_;
  }

 private:
  Interval take_pending() {
    counter_.poll();
    const Interval interval = pending_.front();
    pending_.pop_front();
    return interval;
  }

  double dividing_point(Interval interval) const {
    for (std::size_t j = 0; j < counter_.terms().size(); ++j) {
      if (const auto corner = find_corner(counter_.terms().function(j), interval)) return *corner;
    }
    return interval.low < 0 && interval.high > 0 ? 0 : balanced_middle(interval);
  }

  // Breadth first, so that one hard point cannot use up the budget.
  void divide_or_give_up(Interval interval, bool worth_dividing) {
    const double size =
        contains(interval, 0) ? std::min(-whole_.low, whole_.high) : magnitude(interval);
    if (!worth_dividing || width(interval) <= kShortestSegment * size) {
      segments_.push_back({interval, 0, Basis::kNone});
      return;
    }
    const double point = dividing_point(interval);
    if (point <= interval.low || point >= interval.high) {
      segments_.push_back({interval, 0, Basis::kNone});
      return;
    }
    pending_.push_back({interval.low, point});
    pending_.push_back({point, interval.high});
  }

  void prove_termwise() {
    pending_ = {whole_};
    for (int step = 0; !pending_.empty(); ++step) {
      const Interval interval = take_pending();
      const SlopeSigns signs = slope_signs(interval, counter_, definiteness_);
      if (signs.type() != 0) {
        segments_.push_back({interval, signs.type()});
      } else {
        divide_or_give_up(interval,
                          step < kMostScalarSteps && !(signs.must_rise && signs.must_fall));
      }
    }
  }

  void prove_by_factoring() {
    const Index budget = proof_budget(counter_);
    const Index last = counter_.factorizations() + budget + 2 * std::ssize(pending_);
    const Index most_steps = 4 * budget + std::ssize(pending_);
    for (Index step = 0; !pending_.empty(); ++step) {
      const Interval interval = take_pending();
      const bool affordable = counter_.factorizations() < last && step < most_steps;
      if (const auto type = affordable ? prove_segment(interval) : std::nullopt) {
        segments_.push_back({interval, *type});
      } else {
        divide_or_give_up(interval, affordable);
      }
    }
  }

  // If T' - cT is definite, then v* T' v has its sign for every v with T v = 0. A c is sought at
  // the middle, and tried on the whole segment.
  std::optional<int> prove_segment(Interval interval) {
    for (const int type : {likely_type_, -likely_type_}) {
      const auto multiplier = find_multiplier(balanced_middle(interval), type, kMultiplierSteps,
                                              counter_, definiteness_);
      if (!multiplier) continue;
      likely_type_ = type;
      if (definiteness_.is_positive(coefficient_ranges(interval, *multiplier, type))) return type;
      break;
    }
    if (definiteness_.excludes_eigenvalues(interval)) return 0;
    return {};
  }

  // type (f_j' - c f_j), in parts because the two ranges cancel.
  std::vector<Interval> coefficient_ranges(Interval interval, double multiplier, int type) const {
    constexpr int kParts = 16;
    std::vector<Interval> ranges(counter_.terms().size(), {kInfinity, -kInfinity});
    for (int part = 0; part < kParts; ++part) {
      const std::vector<Enclosure> bounds = counter_.enclosures(
          {std::lerp(interval.low, interval.high, static_cast<double>(part) / kParts),
           std::lerp(interval.low, interval.high, static_cast<double>(part + 1) / kParts)});
      for (std::size_t j = 0; j < ranges.size(); ++j) {
        const Interval range = bounds[j].slope - Interval{multiplier, multiplier} * bounds[j].value;
        ranges[j] = hull(ranges[j], type > 0 ? range : -range);
      }
    }
    return ranges;
  }

  Interval whole_;
  Counter& counter_;
  Definiteness& definiteness_;
  std::deque<Interval> pending_;
  std::vector<TypedInterval> segments_;
  int likely_type_ = -1;
};

}  // namespace

Index proof_budget(const Counter& counter) {
  constexpr double kWork = 1e10;  // operations: about a second
  constexpr double kFewest = 64;
  constexpr double kMost = 1000;
  return static_cast<Index>(std::clamp(kWork / counter.terms().factor_work(), kFewest, kMost));
}

std::optional<double> find_multiplier(double shift, int type, int most_steps, Counter& counter,
                                      Definiteness& definiteness) {
  const Combination values = counter.values(shift);
  const Combination slopes = counter.slopes(shift);
  const double scale = counter.balance(slopes, values).typical;
  const Family family = {scaled(slopes, type), scaled(values, -type), Combination(values.size())};
  return definiteness.find_positive(family, scale > 0 ? scale : 1, most_steps, {}).point;
}

int termwise_type(Interval interval, Counter& counter, Definiteness& definiteness) {
  return slope_signs(interval, counter, definiteness).type();
}

std::vector<TypedInterval> prove_types(Interval interval, Counter& counter,
                                       Definiteness& definiteness) {
  return TypeProver(interval, counter, definiteness).prove();
}

}  // namespace plmr::counting
