#include "core/certify/examiner.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr {
namespace {

// A search in double precision knows a value to this many roundings, or better.
constexpr double kClaimRoundings = 1e3;

// An inverse this many times further away than the segment is wide resolves little of it.
constexpr double kFurthestInverse = 1e4;

// Cuts this near zero may be those around the zeros.
constexpr double kRoundingsOfTightCuts = 1e4;

struct Objection {
  Flaw flaw = Flaw::kNone;
  std::string reason = {};

  explicit operator bool() const { return flaw != Flaw::kNone; }
};

std::string value_text(double value) { return "the eigenvalue " + number_text(value); }

Interval extent_of(const Slice& slice) { return {slice.low.shift, slice.high.shift}; }

// The cuts, but infinite where T is definite with the sign that it keeps beyond them.
Interval room_of(const Slice& slice, Index order) {
  const Index lowest = slice.type < 0 ? 0 : order;
  return {slice.low.negatives == lowest && slice.domain.low == -kInfinity ? -kInfinity
                                                                          : slice.low.shift,
          slice.high.negatives == order - lowest && slice.domain.high == kInfinity
              ? kInfinity
              : slice.high.shift};
}

Objection check_claims(const std::vector<Measured>& pairs, Interval cuts, const Demands& demands) {
  for (const Measured& pair : pairs) {
    if (!(pair.slope > 0) || !std::isfinite(pair.value)) {
      return {Flaw::kType, value_text(pair.value) +
                               " is not of the same type as its neighbours: counts miss those "
                               "that cancel"};
    }
    const double allowed = demands.relative_error * std::abs(pair.value) + 2 * pair.radius +
                           kClaimRoundings * (pair.rounding + pair.blur + kEpsilon * width(cuts));
    if (std::abs(pair.step) > allowed) {
      return {Flaw::kValue, "the value " + number_text(pair.value - pair.step) +
                                " does not belong to its vector, which gives " +
                                number_text(pair.value)};
    }
  }
  return {};
}

Objection check_tolerance(std::span<const Enclosed> wanted, const std::vector<Measured>& measured,
                          const Demands& demands) {
  for (const Enclosed& pair : wanted) {
    const Measured& own = measured[pair.column];
    if (pair.backward_error <= demands.backward_error || is_at_rounding(own)) continue;
    return {Flaw::kTolerance, value_text(pair.value) +
                                  " did not reach the tolerance: its backward error is " +
                                  number_text(pair.backward_error, 2)};
  }
  return {};
}

// Disjoint enclosures between the cuts, each with independent vectors, hold distinct eigenvalues.
Objection check_groups(const Enclosures& found, Interval cuts, Index& distinct) {
  Objection objection;
  double reached = cuts.low;
  for (const Group& group : found.groups) {
    const double value = found.pairs[group.first].value;
    if (!(group.extent.low > reached && group.extent.high < cuts.high)) {
      objection = {Flaw::kOutside, "the pair with the value " + number_text(value) +
                                       " could not be shown to belong to an eigenvalue in " +
                                       interval_text(cuts)};
      continue;
    }
    reached = group.extent.high;
    distinct += group.independent ? group.end - group.first : 1;
    if (!group.independent && !objection) {
      objection = {Flaw::kDependent,
                   "the vectors of " + value_text(value) + " are not independent"};
    }
  }
  return objection;
}

// Fewer digits pass only where no vector could do better: the functions' rounding, or the noise
// among more zeros than were computed.
Objection check_digits(std::span<const Enclosed> wanted, Scrutiny scrutiny, bool some_zeros) {
  for (const Enclosed& pair : wanted) {
    const bool is_noise =
        some_zeros && pair.zero && pair.error <= kRoundingsOfTightCuts * pair.rounding;
    const bool irreducible = scrutiny != Scrutiny::kPlain && pair.error <= 2 * pair.blur &&
                             pair.error < std::abs(pair.value) / 10;
    if (pair.error <= pair.allowed_error || irreducible || is_noise) continue;
    return {Flaw::kDigits, value_text(pair.value) + " did not reach its digits: it may be off by " +
                               number_text(pair.error, 2)};
  }
  return {};
}

// Within the segment the cosines are measured. Across a cut, x* B y = (x* r_y - r_x* y) / gap,
// which is at most the larger of the two radii over their distances from the cut.
template <class Scalar>
Objection check_orthogonality(const Segment<Scalar>& segment, std::span<const Enclosed> wanted,
                              const Residuals<Scalar>& residuals, double allowed) {
  for (const Enclosed& pair : wanted) {
    const Measured& own = residuals.pairs[pair.column];
    const double distance =
        std::min(segment.joins_below ? own.value - segment.slice.low.shift : kInfinity,
                 segment.joins_above ? segment.slice.high.shift - own.value : kInfinity);
    double cosine = distance == kInfinity ? 0 : 2 * own.least_leaning + own.radius / distance;
    for (const Enclosed& other : wanted) {
      if (other.column >= pair.column) continue;
      cosine = std::max(cosine, std::abs(residuals.gram(other.column, pair.column)));
    }
    if (cosine <= allowed) continue;
    return {Flaw::kOrthogonality, "the vector of " + value_text(pair.value) +
                                      " is orthogonal to its neighbours only to " +
                                      number_text(cosine, 2)};
  }
  return {};
}

bool needs_scrutiny(Flaw flaw) { return flaw >= Flaw::kOutside; }

}  // namespace

bool is_at_rounding(const Measured& pair) {
  const double of_value = 4 * (kEpsilon * std::abs(pair.value) + pair.blur);
  return pair.backward_error <= kRoundingBackwardError ||
         pair.backward_error <= of_value * pair.backward_error_per_step;
}

template <class Scalar>
void Examiner<Scalar>::apply_fence(const Segment<Scalar>& segment, std::vector<Enclosed>& pairs) {
  const bool whole = segment.candidates.size() == segment.slice.count();
  const Interval fence = segment.fence.value_or(extent_of(segment.slice));
  for (Enclosed& pair : pairs) {
    const double across = std::max(pair.value - fence.low, fence.high - pair.value);
    pair.error = whole ? std::min(pair.error, across) : across;
  }
  const Interval room = room_of(segment.slice, census_.problem().order());
  set_allowed_errors(pairs, room, demands_.relative_error);

  // Counts may show the gap after the zeros where the pairs and the cuts do not.
  double rounding = 0;
  for (const Enclosed& pair : pairs)
    rounding = std::max(rounding, pair.rounding + pair.input_error);
  const bool is_tight =
      whole && !pairs.front().zero && magnitude(fence) <= kRoundingsOfTightCuts * rounding;
  if (!contains(fence, 0) || (whole && !is_tight)) return;
  const auto& zeros = counting::fence_zeros(census_.counter());
  if (zeros && zeros->holds(fence)) {
    allow_as_zeros(pairs, hull(room, plus_minus(counting::kZeroGap * magnitude(fence))),
                   demands_.relative_error);
  }
}

template <class Scalar>
Examination Examiner<Scalar>::judge(const Segment<Scalar>& segment, Scrutiny scrutiny) {
  const Slice& slice = segment.slice;
  const Problem<Scalar>& problem = census_.problem();
  meter_.measure(segment, scrutiny, settled_, residuals_);
  const Residuals<Scalar>& residuals = residuals_;
  const bool mass = has_mass(problem, slice);
  const Index size = segment.candidates.size();
  const bool whole = size == slice.count();
  const bool some_copies = segment.fence && size < slice.count() && size >= slice.take;

  // Where eigenvalues are missing, one may lie arbitrarily near.
  const Interval room = whole ? room_of(slice, problem.order()) : Interval{kInfinity, -kInfinity};
  Enclosures found = enclose_values(problem, residuals, room, mass, demands_.relative_error);
  if (whole || some_copies) apply_fence(segment, found.pairs);
  for (Enclosed& pair : found.pairs) pair.error = std::min(pair.error, width(extent_of(slice)));
  const std::span<const Enclosed> wanted =
      std::span(found.pairs).subspan(whole ? slice.skip : 0, whole || some_copies ? slice.take : 0);

  Index distinct = 0;
  const Objection misplaced = check_groups(found, extent_of(slice), distinct);
  Objection objection = whole || some_copies
                            ? check_claims(residuals.pairs, extent_of(slice), demands_)
                            : Objection{Flaw::kCount};
  if (!objection) objection = check_tolerance(wanted, residuals.pairs, demands_);
  if (!objection) objection = misplaced;
  if (!objection) objection = check_digits(wanted, scrutiny, !whole);
  if (!objection && mass)
    objection = check_orthogonality(segment, wanted, residuals, demands_.cosine);
  // A second look is for the values that lack digits. A third is for all, as neighbours matter too.
  const bool was_selective = !std::exchange(settled_, {}).empty();
  if (objection.flaw == Flaw::kDigits) {
    if (!was_selective) settled_.assign(size, true);
    for (const Enclosed& pair : wanted) {
      if (!was_selective && pair.error > pair.allowed_error) settled_[pair.column] = false;
    }
    distinct -= std::ranges::count_if(
        wanted, [](const Enclosed& pair) { return pair.error > pair.allowed_error; });
  }
  return {std::move(found.pairs), objection.flaw, objection.reason, distinct};
}

template <class Scalar>
bool Examiner<Scalar>::has_useful_inverse(const Segment<Scalar>& segment) {
  const std::optional<double> shift = census_.inverse().shift();
  const Slice& slice = segment.slice;
  if (!shift || !contains(slice.domain, *shift)) return false;
  const double distance = std::max(slice.low.shift - *shift, *shift - slice.high.shift);
  return distance <= kFurthestInverse * width(extent_of(slice)) && census_.move_to(*shift);
}

// In the empty room on the wider side of the values, and no further off than that is of use.
template <class Scalar>
bool Examiner<Scalar>::move_inverse_beside(const Segment<Scalar>& segment) {
  const auto [lowest, highest] = std::ranges::minmax(segment.candidates.values);
  const double below = lowest - segment.slice.low.shift;
  const double above = segment.slice.high.shift - highest;
  const double step = std::min(std::max(below, above), std::min(below, above) + highest - lowest);
  const double shift = below >= above ? lowest - 0.47 * step : highest + 0.47 * step;
  return step > 0 && census_.move_to(shift);
}

template <class Scalar>
Examination Examiner<Scalar>::examine(const Segment<Scalar>& segment) {
  if (segment.candidates.size() == 0) {
    return {{}, segment.slice.count() == 0 ? Flaw::kNone : Flaw::kCount};
  }
  settled_.clear();
  Examination result = {{}, Flaw::kOutside};
  if (demands_.measure_only) {
    result = judge(segment, Scrutiny::kPlain);
    if (result.flaw != Flaw::kCount) result.flaw = Flaw::kNone;
    return result;
  }
  if (meter_.has_direct_bound(segment.slice, segment.candidates.values.front())) {
    result = judge(segment, Scrutiny::kPlain);
    if (needs_scrutiny(result.flaw)) result = judge(segment, Scrutiny::kCompensated);
  }
  if (needs_scrutiny(result.flaw) && has_useful_inverse(segment)) {
    result = judge(segment, Scrutiny::kInverse);
  }
  if (needs_scrutiny(result.flaw) && move_inverse_beside(segment)) {
    result = judge(segment, Scrutiny::kInverse);
  }
  return result.pairs.empty() ? judge(segment, Scrutiny::kCompensated) : result;
}

template class Examiner<double>;
template class Examiner<Complex>;

}  // namespace plmr
