#include "core/solve/direct.h"

#include <algorithm>
#include <cmath>

#include "core/certify/slice_checker.h"
#include "core/count/definiteness.h"
#include "core/count/nearest.h"
#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/solve/first_shift.h"
#include "core/sweep/lanczos_search.h"

namespace plmr {
namespace {

using Kind = Selection::Kind;

// Shares of the gap after the last value. The next Ritz value errs on the far side, so the cut
// stays near; the count is taken a little further out.
constexpr double kCutShare = 0.15;
constexpr double kLeewayShare = 0.05;

// A gap must be this share of the mean spacing, and this many roundings, for a count to fit in.
constexpr double kLeastSpacings = 1e-2;
constexpr double kLeastRoundings = 1e4;
constexpr double kLeastRelativeGap = 1e-9;

// By this step the first Ritz value stands out from the next, unless the shift is too far away.
constexpr int kStepsToJudgeShift = 24;
constexpr double kResolvedShare = 0.05;

// Eigenvalues beyond those asked for that are worth computing to reach a gap.
Index allowed_surplus(Index count) { return std::max<Index>(12, count / 2); }

int side_of(Kind kind) {
  if (kind == Kind::kNear) return 0;
  return kind == Kind::kLowest || kind == Kind::kAbove ? 1 : -1;
}

// The cuts around some Ritz values.
struct Reach {
  Interval cuts;
  Index count = 0;
  double leeway = 0;
};

template <class Scalar>
class DirectRoute {
 public:
  DirectRoute(const Job<Scalar>& job, const Selection& selection, int type, double scale,
              Census<Scalar>& census)
      : job_(job),
        selection_(selection),
        census_(census),
        type_(type),
        scale_(scale),
        shift_(census.inverse().shift().value()),
        negatives_(census.inverse().factorization().inertia().negative),
        focus_{selection.kind == Kind::kNear ? selection.target : shift_, side_of(selection.kind)},
        search_(job, census, type, focus_, selection.count + 1, false, 0) {}

  // Leaves the segment examined and counted.
  bool find() {
    std::optional<Reach> reach = converge();
    if (!reach) return note_clusters();
    slice_ = claimed_slice(*reach);
    if (!examine()) return note_clusters();
    if (!job_.options.certify) return true;
    if (!count(*reach)) return false;
    if (slice_.count() == reach->count) return true;
    const Index most = selection_.count + allowed_surplus(selection_.count);
    if (slice_.count() < reach->count || slice_.count() > most) return note_clusters();
    ++census_.statistics().repairs;
    return (search_.fill(reach->cuts, kWholeLine, slice_.count()) && examine()) || note_clusters();
  }

  void deliver(Plan& plan, Report& report) {
    Slice slice = slice_;
    slice.skip = first_wanted(plan.notes);
    slice.take = plan.expected = selection_.count;
    plan.slices = {slice};
    plan.interval = {slice.low.shift, slice.high.shift};
    job_.observer.on_plan(plan);
    SliceChecker<Scalar> checker({slice, 0, false, selection_}, census_, job_.demands,
                                 job_.observer, report);
    job_.observer.on_statistics(census_.statistics());
    checker.settle(checker.segment(slice.low, slice.high, candidates_), examination_);
  }

  void hand_over_unchecked(Report& report) {
    View<const Scalar> vectors;
    const std::vector<Enclosed> pairs = search_.converged_pairs(selection_.count, vectors);
    const Index first = focus_.side < 0 ? selection_.count - std::ssize(pairs) : 0;
    for (Index k = 0; k < std::ssize(pairs); ++k) {
      report.deliver<Scalar>(pairs[k], vectors.columns(pairs[k].column, 1), first + k, false,
                             job_.demands, job_.observer);
    }
  }

 private:
  double distance(Index place) const { return focus_.distance(search_.ritz_values()[place].value); }

  Interval within(double radius) const {
    return {focus_.side > 0 ? shift_ : focus_.target - radius,
            focus_.side < 0 ? shift_ : focus_.target + radius};
  }

  // The first good gap at or after the last value asked for.
  std::optional<Reach> first_gap() const {
    const auto& ritz = search_.ritz_values();
    const Index most =
        std::min(selection_.count + allowed_surplus(selection_.count), std::ssize(ritz) - 1);
    const double of_zeros = 4 * counting::margin_outside_zeros(census_.counter()) * scale_;
    for (Index count = selection_.count; count <= most; ++count) {
      const double gap = distance(count) - distance(count - 1);
      const double size = std::abs(ritz[count].value);
      const double least =
          std::max({kLeastSpacings * (distance(count) - distance(0)) / double(count),
                    kLeastRoundings * kEpsilon * scale_, kLeastRelativeGap * size});
      if (!std::isfinite(gap)) break;
      if (gap < least || size < of_zeros) continue;
      return Reach{within(distance(count - 1) + kCutShare * gap), count, kLeewayShare * gap};
    }
    return {};
  }

  bool is_shift_poor() const {
    const auto& ritz = search_.ritz_values();
    if (search_.steps() < kStepsToJudgeShift || std::ssize(ritz) <= search_.block()) return false;
    const double spread = distance(search_.block()) - distance(0);
    return ritz.front().radius >
           std::max(kResolvedShare * spread, kLeastRoundings * kEpsilon * scale_);
  }

  std::optional<Reach> converge() {
    for (int gapless = 0; search_.step() && !is_shift_poor();) {
      const auto& ritz = search_.ritz_values();
      if (std::ssize(ritz) <= selection_.count) continue;
      const std::optional<Reach> reach = first_gap();
      if (!reach) {
        // A cluster runs on past the end of the selection.
        const bool converged = ritz[selection_.count].radius <= kLeastRoundings * kEpsilon * scale_;
        if (converged && ++gapless > 2 + allowed_surplus(selection_.count) / search_.block()) break;
        search_.want(
            std::min(std::ssize(ritz), selection_.count + allowed_surplus(selection_.count)));
        continue;
      }
      search_.want(reach->count + 1);
      const double gap = reach->leeway / kLeewayShare;
      if (ritz[reach->count].radius < gap / 2 && search_.have_converged(reach->cuts, kWholeLine)) {
        return reach;
      }
    }
    return {};
  }

  // The counts that the cuts have if no eigenvalue was missed.
  Slice claimed_slice(const Reach& reach) const {
    Index below = 0;
    for (Index k = 0; k < reach.count; ++k)
      below += search_.ritz_values()[k].value < shift_ ? 1 : 0;
    return {.low = {reach.cuts.low, negatives_ + type_ * below},
            .high = {reach.cuts.high, negatives_ - type_ * (reach.count - below)},
            .type = type_,
            .domain = kWholeLine};
  }

  bool examine() {
    slice_.take = slice_.count();
    Examiner<Scalar> examiner(census_, job_.demands);
    examination_ = search_.present({slice_.low.shift, slice_.high.shift}, kWholeLine,
                                   [&](const Candidates<Scalar>& pairs) {
                                     candidates_ = pairs;
                                     return examiner.examine({slice_, pairs});
                                   });
    return examination_.passed();
  }

  // A count a little further out bounds the eigenvalues within the cut from above, and the
  // enclosures bound them from below.
  bool count_at(Cut& cut, int side, double leeway) {
    counting::Counter& counter = census_.counter();
    std::optional<Index> negatives = counter.negatives_within(cut.shift + side * leeway, leeway);
    if (!negatives && counter.at(cut.shift).clear) negatives = counter.at(cut.shift).cut.negatives;
    cut.negatives = negatives.value_or(cut.negatives);
    return negatives.has_value();
  }

  // A cut that is said to have nothing beyond it needs no count: the other one is then of all.
  bool count(const Reach& reach) {
    const Index order = job_.problem.order();
    const bool is_lowest = slice_.low.negatives == (type_ < 0 ? 0 : order);
    const bool is_highest = slice_.high.negatives == (type_ < 0 ? order : 0);
    const bool counts_high = focus_.side >= 0 && (!is_highest || focus_.side > 0);
    const bool counts_low = focus_.side <= 0 && (!is_lowest || focus_.side < 0);
    if (counts_high && !count_at(slice_.high, 1, reach.leeway)) return false;
    return !counts_low || count_at(slice_.low, -1, reach.leeway);
  }

  // Of two equally near, the lower is taken.
  Index first_wanted(std::vector<std::string>& notes) const {
    const std::vector<Enclosed>& pairs = examination_.pairs;
    const Index surplus = std::ssize(pairs) - selection_.count;
    if (focus_.side != 0) return focus_.side > 0 ? 0 : surplus;
    for (Index first = 0; first < surplus; ++first) {
      const Enclosed& lower = pairs[first];
      const Enclosed& upper = pairs[first + selection_.count];
      const Interval both = {lower.value, upper.value};
      const double tie = lower.error + upper.error + 64 * kEpsilon * magnitude(both);
      if (middle(both) < focus_.target - tie) continue;
      if (middle(both) <= focus_.target + tie && width(both) > 2 * tie) {
        notes.push_back(counting::tie_note(focus_.target));
      }
      return first;
    }
    return surplus;
  }

  // Tells the planner where copies have shown up, so that it need not bisect toward them.
  bool note_clusters() {
    const double rounding = kLeastRoundings * kEpsilon * scale_;
    std::vector<double> values;
    for (const auto& ritz : search_.ritz_values()) {
      if (ritz.radius <= 1e3 * rounding)
        values.push_back(std::abs(ritz.value) <= rounding ? 0 : ritz.value);
    }
    std::ranges::sort(values);
    std::vector<double>& clusters = census_.counter().knowledge().clusters;
    for (std::size_t k = 1; k < values.size(); ++k) {
      const auto is_copy = [&](double value) {
        return values[k] - value <= 1e-12 * std::abs(value);
      };
      if (is_copy(values[k - 1]) && (clusters.empty() || !is_copy(clusters.back()))) {
        clusters.push_back(values[k]);
      }
    }
    return false;
  }

  const Job<Scalar>& job_;
  const Selection& selection_;
  Census<Scalar>& census_;
  int type_;
  double scale_;
  double shift_;
  Index negatives_;  // at the shift
  Focus focus_;
  LanczosSearch<Scalar> search_;
  Slice slice_;
  Candidates<Scalar> candidates_;
  Examination examination_;
};

}  // namespace

template <class Scalar>
Index direct_columns(const Problem<Scalar>& problem, const Selection& selection,
                     const Admission& admission) {
  if (!problem.is_linear() || problem.domain() || selection.kind == Kind::kInterval ||
      selection.count > admission.settings.most_for_lanczos || selection.count >= problem.order()) {
    return 0;
  }
  const Index columns = lanczos_columns(
      lanczos_shape(selection.count + 1, problem.order(), kIsComplex<Scalar>, admission.factor));
  const TaskMemory memory = {admission.limit(), admission.factor.peak_bytes, 0,
                             admission.column_bytes};
  return memory.can_hold(columns) ? columns : 0;
}

template <class Scalar>
std::optional<Plan> solve_directly(const Job<Scalar>& job, const Admission& admission,
                                   const Selection& selection, Census<Scalar>& census,
                                   Report& report) {
  const Index columns = direct_columns(job.problem, selection, admission);
  if (columns == 0) return {};
  census.inverse().memory().hold(columns, "the Lanczos iteration");
  counting::Counter& counter = census.counter();
  const auto [type, level] = counting::Definiteness(counter).mass_sign(counter.slopes(0));
  const double scale = typical_scale(counter);
  if (type == 0 || scale == 0 || !move_to_first_shift(selection, type, scale, census)) return {};

  DirectRoute<Scalar> route(job, selection, type, scale, census);
  try {
    if (!route.find()) return {};
  } catch (const Cancelled&) {
    if (job.options.hand_over_unchecked) route.hand_over_unchecked(report);
    throw;
  }
  Plan plan;
  plan.selection = selection;
  plan.notes = admission.notes();
  if (level > 0) plan.notes.emplace_back(counting::kRoundedMassNote);
  route.deliver(plan, report);
  return plan;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                             \
  template Index direct_columns(const Problem<Scalar>&, const Selection&, const Admission&); \
  template std::optional<Plan> solve_directly(const Job<Scalar>&, const Admission&,          \
                                              const Selection&, Census<Scalar>&, Report&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
