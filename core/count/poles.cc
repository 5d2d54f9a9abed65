#include "core/count/poles.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <string>

#include "core/function/outward.h"
#include "core/function/singularities.h"
#include "core/function/tokens.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

// The first try for a cut, relative to the pole: just over what a probe asks for.
constexpr double kNearestToPole = 32 * kEpsilon;

// A pole this near an end, relative to the end, may spoil the count there.
constexpr double kBeyondEnds = 1e-9;

std::string term_text(const Combinations& terms, std::size_t term) {
  const std::string& label = terms.label(term);
  return "the function " + quoted_text(terms.function(term).text()) + " of term " +
         std::to_string(term + 1) + (label.empty() ? "" : " (" + label + ")");
}

// The edge of a domain comes with the undefined stretch beyond the interval's end.
std::string place_text(Interval place, Interval interval) {
  const double point = std::clamp(middle(place), interval.low, interval.high);
  return "lambda = " + number_text(contains(place, 0) ? 0 : point);
}

// An end that misses the edge of a function's domain by rounding is taken to lie on it.
void refuse_if_unusable(const Singularity& singularity, Interval interval,
                        const std::string& term) {
  const Interval part = intersection(singularity.place, interval);
  if (width(part) < 0) return;
  const bool sliver = width(part) <= kNearestToPole * magnitude(part) + nearest_to_zero(interval) &&
                      width(part) < width(interval);
  const bool at_end = part.low == interval.low || part.high == interval.high;
  // No pole is this wide, unless its denominator vanishes or underflows all over.
  const bool broad = width(part) > 1e-2 * magnitude(interval);
  if (singularity.kind == Regularity::kSuspect ? !broad : sliver && at_end) return;
  const auto shown = [&](double end) {
    return std::abs(end) < nearest_to_zero(interval) ? 0 : end;
  };
  throw InputError(term +
                   (singularity.kind == Regularity::kOverflows ? " overflows" : " is undefined") +
                   " for lambda in " + interval_text({shown(part.low), shown(part.high)}) +
                   ": choose an interval that leaves this out");
}

struct SingularPlace {
  Interval place;
  std::vector<std::size_t> terms;
  bool several_points = false;  // too near one another for a count between them
};

std::vector<SingularPlace> singular_places(Interval interval, const Counter& counter) {
  const Combinations& terms = counter.terms();
  const Interval searched = {interval.low - kBeyondEnds * std::abs(interval.low),
                             interval.high + kBeyondEnds * std::abs(interval.high)};
  std::vector<SingularPlace> all;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    counter.poll();
    for (const Singularity& singularity : find_singularities(terms.function(j), searched)) {
      refuse_if_unusable(singularity, interval, term_text(terms, j));
      all.push_back({singularity.place, {j}});
    }
  }
  std::ranges::stable_sort(all, {}, [](const SingularPlace& one) { return one.place.low; });
  std::vector<SingularPlace> merged;
  for (const SingularPlace& next : all) {
    if (merged.empty() ||
        next.place.low - merged.back().place.high > 8 * kNearestToPole * std::abs(next.place.low)) {
      merged.push_back(next);
    } else {
      merged.back().several_points |= next.place.low > merged.back().place.high;
      merged.back().place = hull(merged.back().place, next.place);
      merged.back().terms.push_back(next.terms.front());
    }
  }
  return merged;
}

// Finds the cuts on the two sides of one singular place and accounts for what lies between.
class PoleSurvey {
 public:
  PoleSurvey(const SingularPlace& pole, Interval room, Interval interval, Counter& counter,
             Definiteness& definiteness)
      : pole_(pole),
        room_(room),
        interval_(interval),
        counter_(counter),
        definiteness_(definiteness) {}

  PoleGap approach(double least_margin) const {
    const Interval place = pole_.place;
    const double first = std::max(kNearestToPole * magnitude(place), nearest_to_zero(room_));
    PoleGap gap = {
        place, room_, counter_.nearest_clear(place.low, first, room_.low - place.low, least_margin),
        counter_.nearest_clear(place.high, first, room_.high - place.high, least_margin)};
    if (gap.below) gap.extent.low = gap.below->cut.shift;
    if (gap.above) gap.extent.high = gap.above->cut.shift;
    if (place.low <= interval_.low && !gap.below) gap.extent.low = place.low;
    if (place.high >= interval_.high && !gap.above) gap.extent.high = place.high;
    return gap;
  }

  // Near a pole T is its polar part P plus a bounded rest. So T has at least the inertia of P,
  // and its count jumps across the pole just as that of P does, unless eigenvalues lie between.
  bool is_empty(const PoleGap& gap) const {
    if ((!gap.below && gap.place.low > interval_.low) ||
        (!gap.above && gap.place.high < interval_.high)) {
      return false;
    }
    const Interval inside = intersection(gap.extent, interval_);
    if (std::ranges::all_of(counter_.enclosures(inside), [](const Enclosure& bounds) {
          return std::isfinite(width(bounds.value));
        })) {
      return definiteness_.excludes_eigenvalues(inside);
    }
    // Terms that share a pole may cancel in the limit alone, which shows best right beside it.
    return jumps_as_polar_part(gap, false) ||
           (pole_.terms.size() > 1 && jumps_as_polar_part(gap, true));
  }

 private:
  bool jumps_as_polar_part(const PoleGap& gap, bool in_the_limit) const {
    std::vector<Index> other_negatives;
    for (const std::optional<Count>& side : {gap.below, gap.above}) {
      if (!side) continue;
      const double centre = middle(pole_.place);
      const double offset = side->cut.shift - centre;
      const double nearest = width(pole_.place) + kNearestToPole * std::abs(centre);
      const double shift =
          in_the_limit && nearest > 0 ? centre + std::copysign(nearest, offset) : side->cut.shift;
      const Inertia polar = definiteness_.rounded_inertia(polar_part(shift));
      if (pole_.several_points && !have_separate_rows(side->cut.shift, polar)) return false;
      other_negatives.push_back(side->cut.negatives - polar.negative);
      if (other_negatives.back() < 0 || other_negatives.back() > polar.zero) return false;
    }
    return !other_negatives.empty() && other_negatives.front() == other_negatives.back();
  }

  // Between two poles that act on the same vector, T passes from one infinity to the other.
  bool have_separate_rows(double shift, const Inertia& together) const {
    const Combination polar = polar_part(shift);
    Index ranks = 0;
    for (const std::size_t j : pole_.terms) {
      Combination alone(polar.size());
      alone[j] = polar[j];
      const Inertia own = definiteness_.rounded_inertia(alone);
      ranks += own.negative + own.positive;
    }
    return ranks == together.negative + together.positive;
  }

  // The terms that grow towards the pole, however slowly; a removable singularity has none.
  Combination polar_part(double shift) const {
    constexpr double kGrowth = 1.001;

    const Combination near = counter_.values(shift);
    const Combination further = counter_.values(shift + (shift - middle(pole_.place)));
    Combination polar(near.size());
    for (const std::size_t j : pole_.terms) {
      if (std::abs(near[j]) > kGrowth * std::abs(further[j])) polar[j] = near[j];
    }
    return polar;
  }

  const SingularPlace& pole_;
  Interval room_;
  Interval interval_;
  Counter& counter_;
  Definiteness& definiteness_;
};

}  // namespace

std::vector<PoleGap> find_pole_gaps(Interval interval, Counter& counter, Definiteness& definiteness,
                                    Findings& findings) {
  const std::vector<SingularPlace> poles = singular_places(interval, counter);
  const double reach = std::max(width(interval), 1e-3 * magnitude(interval));
  std::vector<PoleGap> gaps;
  for (std::size_t i = 0; i < poles.size(); ++i) {
    const Interval place = poles[i].place;
    const Interval room = {
        i > 0 ? middle({poles[i - 1].place.high, place.low}) : place.low - reach,
        i + 1 < poles.size() ? middle({place.high, poles[i + 1].place.low}) : place.high + reach};
    const PoleSurvey survey(poles[i], room, interval, counter, definiteness);
    PoleGap gap = survey.approach(0);
    if (width(intersection(gap.extent, interval)) < 0) continue;
    bool empty = survey.is_empty(gap);
    if (!empty) {
      // A residue of low rank only to rounding brings eigenvalues that are no more than that.
      const PoleGap wider = survey.approach(kSafeMargin);
      empty = survey.is_empty(wider);
      if (empty) gap = wider;
    }
    const std::string subject = term_text(counter.terms(), poles[i].terms.front()) +
                                " is singular at " + place_text(place, interval);
    if (empty) {
      findings.notes.push_back({gap.extent, subject + "; the counts are split there"});
    } else {
      findings.doubts.push_back(
          {gap.extent, subject + ", and eigenvalues seem to lie on that point or within rounding "
                                 "of it, where they can be neither counted nor computed"});
    }
    gaps.push_back(gap);
  }
  return gaps;
}

}  // namespace plmr::counting
