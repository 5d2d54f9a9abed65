#include "core/certify/slice_checker.h"

#include <algorithm>
#include <cmath>

#include "core/assert.h"
#include "core/count/survey.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/problem/oriented_problem.h"

namespace plmr {
namespace {

// An interval may take in an eigenvalue this near an end, relative to the larger end.
constexpr double kNearAnEnd = 1e-8;

// Rounding the entries splits a multiple eigenvalue by up to this many roundings.
constexpr double kSplitRoundings = 8;

bool is_asked_for(const Enclosed& pair, const Selection& selection) {
  using Kind = Selection::Kind;
  if (selection.kind == Kind::kAbove) return pair.value + pair.error > selection.target;
  if (selection.kind == Kind::kBelow) return pair.value - pair.error < selection.target;
  if (selection.kind != Kind::kInterval) return true;
  const auto [low, high] = selection.interval;
  const auto size = [](double end) { return std::isfinite(end) ? std::abs(end) : 0; };
  const double slack = kNearAnEnd * std::max(size(low), size(high)) + pair.error;
  return contains({low - slack, high + slack}, pair.value) ||
         (pair.zero && contains(selection.interval, 0));
}

}  // namespace

template <class Scalar>
SliceChecker<Scalar>::SliceChecker(const Assignment& assignment, Census<Scalar>& census,
                                   const Demands& demands, Observer& observer, Report& report)
    : assignment_(assignment),
      census_(census),
      demands_(demands),
      observer_(observer),
      report_(report),
      examiner_(census, demands),
      rest_(assignment.slice) {}

template <class Scalar>
void SliceChecker<Scalar>::confirm(const Cut& cut) {
  const Slice& whole = assignment_.slice;
  if (cut.shift == whole.low.shift || cut.shift == whole.high.shift) return;
  const std::optional<Index> negatives =
      census_.counter().negatives_at(cut.shift, {whole.low.shift, whole.high.shift});
  if (negatives == cut.negatives) return;
  report_.reasons.push_back(
      "the count at " + number_text(cut.shift) +
      (negatives ? " contradicts the eigenpairs found" : " cannot be trusted"));
}

template <class Scalar>
void SliceChecker<Scalar>::confirm_fence(const Segment<Scalar>& segment) {
  confirm(segment.slice.low);
  confirm(segment.slice.high);
  if (!segment.fence) return;
  confirm({segment.fence->low, segment.slice.low.negatives});
  confirm({segment.fence->high, segment.slice.high.negatives});
}

template <class Scalar>
void SliceChecker<Scalar>::confirm_type() {
  counting::Findings findings;
  const Interval cuts = {rest_.low.shift, rest_.high.shift};
  const std::vector<counting::Stretch> stretches =
      counting::survey(cuts, census_.counter(), findings);
  for (const counting::Finding& doubt : findings.doubts) {
    if (width(intersection(doubt.place, cuts)) > 0) report_.reasons.push_back(doubt.text);
  }
  const auto differs = [&](const counting::Stretch& stretch) {
    return stretch.count() > 0 && stretch.type != rest_.type;
  };
  if (std::ranges::any_of(stretches, differs)) {
    report_.reasons.push_back("the eigenvalues in " + interval_text(cuts) +
                              " are not of the plan's type: make the plan again");
  }
  // A definite mass is taken on no plan's word.
  if (census_.problem().is_linear() && !stretches.empty()) {
    rest_.domain = hull(cuts, intersection(rest_.domain, stretches.front().domain));
  }
}

template <class Scalar>
void SliceChecker<Scalar>::recount(Recount what) {
  if (what == Recount::kNone) return;
  if (what == Recount::kCutsAndType) confirm_type();
  const Slice given = rest_;
  for (Cut* const cut : {&rest_.low, &rest_.high}) {
    const std::optional<Index> negatives =
        census_.counter().negatives_at(cut->shift, exactly(cut->shift));
    if (negatives == cut->negatives) continue;
    report_.reasons.push_back(
        "the plan's count at " + number_text(cut->shift) +
        (negatives ? " is not this problem's: make the plan again" : " cannot be trusted"));
    cut->negatives = negatives.value_or(cut->negatives);
  }
  if (rest_.count() == given.count()) return;
  const Index count = std::max<Index>(rest_.count(), 0);
  report_.shortfalls.push_back({{given.low.shift, given.high.shift}, given.count(), count});
  rest_.skip = std::min(rest_.skip, count);
  rest_.take = std::min(rest_.take, count - rest_.skip);
}

template <class Scalar>
Segment<Scalar> SliceChecker<Scalar>::segment(const Cut& low, const Cut& high,
                                              const Candidates<Scalar>& candidates,
                                              std::optional<Interval> fence) const {
  PLMR_ASSERT(low.shift == rest_.low.shift || high.shift == rest_.high.shift);
  PLMR_ASSERT(rest_.low.shift <= low.shift && low.shift < high.shift &&
              high.shift <= rest_.high.shift);
  Slice part = rest_;
  part.low = low;
  part.high = high;
  const Index before = rest_.type * (rest_.low.negatives - low.negatives);
  const Index count = std::max<Index>(part.count(), 0);
  part.skip = std::clamp<Index>(rest_.skip - before, 0, count);
  part.take = std::clamp<Index>(rest_.skip + rest_.take - before, part.skip, count) - part.skip;
  part.first_index += std::clamp<Index>(before - rest_.skip, 0, rest_.take);
  const Slice& whole = assignment_.slice;
  const bool is_last = part.first_index + part.take == whole.first_index + whole.take;
  return {part, candidates, fence, part.first_index > 0, !is_last || assignment_.joins_above};
}

template <class Scalar>
void SliceChecker<Scalar>::hold_against_request(const Enclosed& pair) {
  if (!assignment_.selection || is_asked_for(pair, *assignment_.selection)) return;
  if (demands_.measure_only) return;
  report_.reasons.push_back("the eigenvalue " + number_text(pair.value) +
                            " lies outside the selection, which the counts do not resolve");
}

template <class Scalar>
void SliceChecker<Scalar>::note_cut_multiple(const Slice& part,
                                             const std::vector<Enclosed>& pairs) {
  const auto note = [&](const Enclosed& pair) {
    report_.notes.push_back("the selection cuts through the multiple eigenvalue " +
                            number_text(pair.zero ? 0 : pair.value) + ": it has further copies");
  };
  if (part.take == 0) return;
  if (std::ssize(pairs) < part.count()) return note(pairs.front());
  for (const Index edge : {part.skip, part.skip + part.take}) {
    if (edge == 0 || edge == part.count()) continue;
    const Enclosed& below = pairs[edge - 1];
    const Enclosed& above = pairs[edge];
    const double split = below.error + above.error + kSplitRoundings * below.rounding;
    const double alike = std::min(split, demands_.relative_error * std::abs(below.value));
    if (above.value - below.value <= alike || (below.zero && above.zero)) note(below);
  }
}

template <class Scalar>
void SliceChecker<Scalar>::deliver(const Segment<Scalar>& segment, Enclosed pair, Index index,
                                   bool certified) {
  const View<const Scalar> vector = segment.candidates.vectors.columns(pair.column, 1);
  const Problem<Scalar>& problem = census_.problem();
  // Next to a pole the slope changes within the last digits of the value.
  if (demands_.vectors && !problem.is_linear()) {
    Block<Scalar> image(vector.rows, 1);
    OrientedProblem<Scalar>(problem, 1).apply_derivative(vector, {&pair.value, 1}, image.view());
    column_dots<Scalar>(vector, image.view(), {&pair.slope, 1});
  }
  if (demands_.history) {
    const Residual last = {assignment_.number, census_.statistics().iterations,
                           census_.inverse().shift().value_or(pair.value), pair.value,
                           pair.backward_error};
    observer_.on_residuals({&last, 1});
  }
  if (certified) hold_against_request(pair);
  report_.deliver<Scalar>(pair, vector, index, certified, demands_, observer_);
}

template <class Scalar>
void SliceChecker<Scalar>::settle(const Segment<Scalar>& segment, const Examination& examination) {
  const Slice& part = segment.slice;
  const std::vector<Enclosed>& pairs = examination.pairs;
  const bool whole = std::ssize(pairs) == part.count();
  if (examination.passed()) {
    if (!whole || segment.fence) confirm_fence(segment);
    // Where the answer ends before the slice does, nothing further on would show a wrong count.
    if (part.take == rest_.take) confirm(part.low.shift == rest_.low.shift ? part.high : part.low);
    note_cut_multiple(part, pairs);
  } else {
    if (!examination.reason.empty()) report_.reasons.push_back(examination.reason);
    const Index found = examination.flaw == Flaw::kCount ? std::ssize(pairs) : examination.distinct;
    if (found != part.count()) {
      report_.shortfalls.push_back({{part.low.shift, part.high.shift}, part.count(), found});
    }
  }
  const Index skip = whole ? part.skip : 0;
  const Index count = std::min(part.take, std::ssize(pairs));
  const bool from_top = part.low.shift != rest_.low.shift;
  for (Index k = 0; k < count; ++k) {
    const Index place = from_top ? count - 1 - k : k;
    const Enclosed& pair = pairs[skip + place];
    if (!(pair.slope > 0) || !std::isfinite(pair.value)) continue;
    deliver(segment, pair, part.first_index + place, examination.passed());
  }
  move_past(part);
}

template <class Scalar>
Examination SliceChecker<Scalar>::submit(const Segment<Scalar>& segment) {
  Examination examination = examine(segment);
  if (examination.passed()) settle(segment, examination);
  return examination;
}

template <class Scalar>
void SliceChecker<Scalar>::pass_over(const Cut& low, const Cut& high) {
  const Segment<Scalar> empty = segment(low, high, {});
  if (empty.slice.take > 0) {
    report_.shortfalls.push_back({{low.shift, high.shift}, empty.slice.count(), 0});
  } else if (empty.slice.count() != 0) {
    confirm_fence(empty);
  }
  move_past(empty.slice);
}

template <class Scalar>
void SliceChecker<Scalar>::move_past(const Slice& part) {
  if (part.low.shift == rest_.low.shift) {
    rest_.skip = std::max<Index>(rest_.skip - part.count(), 0);
    rest_.first_index += part.take;
    rest_.low = part.high;
  } else {
    rest_.high = part.low;
  }
  rest_.take -= part.take;
  if (part.take > 0 && report_.allows_checkpoint()) {
    observer_.on_checkpoint(assignment_.number, rest_);
  }
}

template <class Scalar>
void SliceChecker<Scalar>::hand_over_unchecked(std::span<const Enclosed> pairs,
                                               ConstView<Scalar> vectors, bool from_top) {
  const Index unwanted = from_top ? rest_.count() - rest_.skip - rest_.take : rest_.skip;
  for (Index k = 0; k < rest_.take && unwanted + k < std::ssize(pairs); ++k) {
    const Enclosed& pair = pairs[unwanted + k];
    report_.deliver<Scalar>(pair, vectors.columns(pair.column, 1),
                            rest_.first_index + (from_top ? rest_.take - 1 - k : k), false,
                            demands_, observer_);
  }
}

template class SliceChecker<double>;
template class SliceChecker<Complex>;

}  // namespace plmr
