#include "core/count/survey.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>

#include "core/count/ends.h"
#include "core/count/poles.h"
#include "core/count/polynomial_survey.h"
#include "core/count/types.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr::counting {
namespace {

constexpr const char* kNeedsBounds =
    "ask for a finite interval, or give the problem a finite domain, as in "
    "\"domain = [LOW, HIGH]\", in which to look";

// Joins neighbours of one type. A segment without eigenvalues goes to its neighbours, and where
// they differ they meet at its middle.
std::vector<TypedInterval> join_by_type(const std::vector<TypedInterval>& segments,
                                        Findings& findings) {
  std::vector<TypedInterval> runs = {{segments.front().interval, 0}};
  double last_typed = segments.front().interval.low;
  bool gap_assumed = false;
  for (const TypedInterval& segment : segments) {
    if (segment.type != 0 && segment.type == -runs.back().type) {
      const Interval gap = {last_typed, segment.interval.low};
      if (gap_assumed || segment.basis != Basis::kProved) {
        findings.doubts.push_back(
            {hull(gap, segment.basis == Basis::kProved ? gap : segment.interval),
             "the eigenvalues change type near lambda = " + number_text(middle(gap)) +
                 ", and those of the two types, which cancel in the counts, could not be proved "
                 "apart: some may be missing"});
      }
      runs.back().interval.high = middle(gap);
      runs.push_back({{middle(gap), middle(gap)}, segment.type});
    }
    TypedInterval& run = runs.back();
    run.interval.high = segment.interval.high;
    run.basis = std::min(run.basis, segment.basis);
    gap_assumed = (gap_assumed && segment.type == 0) || segment.basis != Basis::kProved;
    if (segment.type == 0) continue;
    run.type = segment.type;
    last_typed = segment.interval.high;
  }
  return runs;
}

class Surveyor {
 public:
  Surveyor(Counter& counter, Findings& findings)
      : counter_(counter), findings_(findings), definiteness_(counter) {}

  std::vector<Stretch> run(Interval interval) {
    for (const double end : {interval.low, interval.high}) {
      if (std::isfinite(end)) end_size_ = std::max(end_size_, std::abs(end));
    }
    if (auto family = PolynomialProblem::coefficients(counter_.terms())) {
      PolynomialProblem polynomial(std::move(*family), counter_, definiteness_);
      if (auto found = survey_polynomial(interval, end_size_, polynomial, counter_, findings_))
        return *found;
      survey_without_global_type(interval, polynomial);
    } else if (std::isfinite(width(interval))) {
      survey_between_poles(interval);
    } else {
      throw InputError(std::string("a problem that is neither linear nor quadratic may have "
                                   "eigenvalues without end: ") +
                       kNeedsBounds);
    }
    return std::move(stretches_);
  }

 private:
  void survey_without_global_type(Interval interval, PolynomialProblem& polynomial) {
    if (!std::isfinite(width(interval))) {
      const double scale = polynomial.smallest_scale();
      refuse_if_singular({-scale, scale}, counter_);
      throw InputError(polynomial.obstacle() + ". For its real eigenvalues, " + kNeedsBounds);
    }
    survey_between_poles(interval);
    const auto is_underdamped = [&](const Stretch& stretch) {
      return stretch.count() == 0 &&
             stretch.low.cut.negatives == polynomial.underdamped_negatives();
    };
    if (findings_.doubts.empty() && std::ranges::all_of(stretches_, is_underdamped)) {
      throw InputError("no real eigenvalue was found in " + interval_text(interval) + ", and " +
                       polynomial.obstacle());
    }
    (findings_.doubts.empty() ? findings_.notes : findings_.doubts)
        .push_back({findings_.doubts.empty() ? interval : findings_.doubts.back().place,
                    polynomial.obstacle()});
  }

  void survey_between_poles(Interval interval) {
    const std::vector<PoleGap> gaps = find_pole_gaps(interval, counter_, definiteness_, findings_);
    if (gaps.empty()) counter_.prepare(std::array{interval.low, interval.high});
    for (std::size_t i = 0; i <= gaps.size(); ++i) {
      const PoleGap* const before = i > 0 ? &gaps[i - 1] : nullptr;
      const PoleGap* const after = i < gaps.size() ? &gaps[i] : nullptr;
      const Interval piece = {before != nullptr ? before->extent.high : interval.low,
                              after != nullptr ? after->extent.low : interval.high};
      if (gaps.empty() || width(piece) > 0) survey_piece(piece, before, after);
    }
  }

  void survey_piece(Interval piece, const PoleGap* before, const PoleGap* after) {
    Stretch whole = {cut_at_end(piece, -1, end_size_, counter_, findings_),
                     cut_at_end(piece, 1, end_size_, counter_, findings_)};
    whole.domain = {whole.low.cut.shift, whole.high.cut.shift};
    if (!(width(whole.domain) > 0)) return;
    if (before != nullptr) whole.low_pole = before->place.high;
    if (after != nullptr) whole.high_pole = after->place.low;

    const std::vector<TypedInterval> runs = join_by_type(typed_segments(whole.domain), findings_);
    Stretch current = whole;
    if (before == nullptr) widen(current, whole.domain, -1, runs.front().type);
    for (std::size_t i = 0; i < runs.size(); ++i) {
      current.type = runs[i].type == 0 ? -1 : runs[i].type;
      current.basis = runs[i].basis;
      if (i + 1 == runs.size()) break;
      Stretch next = whole;
      split_at_turn(runs[i], runs[i + 1], current, next);
      add(std::exchange(current, next));
    }
    if (after == nullptr) widen(current, whole.domain, 1, runs.back().type);
    add(current);
  }

  std::vector<TypedInterval> typed_segments(Interval interval) {
    std::vector<TypedInterval> segments;
    const std::vector<TypedInterval> proofs = prove_types(interval, counter_, definiteness_);
    const Index unproved = std::ranges::count(proofs, Basis::kNone, &TypedInterval::basis);
    for (const TypedInterval& segment : proofs) {
      if (segment.basis == Basis::kProved) {
        segments.push_back(segment);
        continue;
      }
      const std::vector<TypedInterval> observed = observe_types(
          segment.interval, proof_budget(counter_) / unproved, counter_, definiteness_, findings_);
      segments.insert(segments.end(), observed.begin(), observed.end());
    }
    return segments;
  }

  void split_at_turn(const TypedInterval& below, const TypedInterval& above, Stretch& lower,
                     Stretch& upper) {
    // T' may vanish at the turn, so the cuts should keep away from it as from a pole.
    constexpr double kPoleOffset = 1e-3;
    const double turn = below.interval.high;
    split_at(turn, lower, upper, counter_, findings_);
    lower.domain.high = upper.domain.low = turn;
    lower.high_pole = turn + kPoleOffset * width(below.interval);
    upper.low_pole = turn - kPoleOffset * width(above.interval);
    findings_.notes.push_back({{turn, turn},
                               "the eigenvalues change type near lambda = " + number_text(turn) +
                                   "; the counts are split there"});
  }

  // Takes the domain beyond the piece, with nothing known against its type on the way.
  void widen(Stretch& stretch, Interval piece, int side, int type) {
    constexpr int kHalvings = 6;
    const double end = side < 0 ? piece.low : piece.high;
    const double wanted = std::max(width(piece), 1e-2 * magnitude(piece));
    double offset = smooth_offset(end, side * wanted, counter_) / 2;
    for (int i = 0; i < kHalvings; ++i, offset /= 2) {
      const Interval beyond = hull({end, end}, {end + offset, end + offset});
      if (type == 0 || termwise_type(beyond, counter_, definiteness_) != type) continue;
      (side < 0 ? stretch.low_leeway : stretch.high_leeway) = std::abs(offset);
      break;
    }
    (side < 0 ? stretch.domain.low : stretch.domain.high) = end + offset;
  }

  void add(const Stretch& stretch) { add_stretch(stretch, stretches_, findings_); }

  Counter& counter_;
  Findings& findings_;
  Definiteness definiteness_;
  std::vector<Stretch> stretches_;
  double end_size_ = 0;  // the larger of the finite ends
};

}  // namespace

Stretch stretch_of(const Slice& slice, Counter& counter) {
  const auto count_at = [&](const Cut& cut) {
    Count count = counter.at(cut.shift);
    count.cut = cut;
    return count;
  };
  Stretch stretch = {count_at(slice.low), count_at(slice.high), slice.type, slice.domain,
                     slice.basis};
  if (counter.terms().is_linear()) return stretch;
  // A domain may end at a pole.
  const auto [low, high] = slice.domain;
  const double step = 32 * kEpsilon * magnitude({slice.low.shift, slice.high.shift});
  if (std::isfinite(low)) stretch.low_pole = low - std::max(step, 32 * kEpsilon * std::abs(low));
  if (std::isfinite(high))
    stretch.high_pole = high + std::max(step, 32 * kEpsilon * std::abs(high));
  return stretch;
}

std::vector<Stretch> survey(Interval interval, Counter& counter, Findings& findings) {
  return Surveyor(counter, findings).run(interval);
}

}  // namespace plmr::counting
