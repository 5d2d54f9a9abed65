#include "core/solve/direct.h"

#include <algorithm>
#include <cmath>

#include "core/certify/slice_checker.h"
#include "core/count/definiteness.h"
#include "core/count/nearest.h"
#include "core/count/polynomial_problem.h"
#include "core/count/zeros.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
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

// A shift at a definite point brings out the eigenvalues on its other side too. For more than this
// many, a second factorization in their midst pays.
constexpr Index kMostFromBound = 24;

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
  DirectRoute(const SolveContext<Scalar>& job, const Selection& selection, const Slice& outline,
              const Linearization<Scalar>& form, double scale, Census<Scalar>& census)
      : job_(job),
        selection_(selection),
        census_(census),
        type_(outline.type),
        domain_(outline.domain),
        scale_(scale),
        shift_(census.inverse().shift().value()),
        negatives_(census.inverse().factorization().inertia().negative),
        focus_{selection.kind == Kind::kLowest || selection.kind == Kind::kHighest
                   ? shift_
                   : selection.target,
               side_of(selection.kind)},
        search_(job, census, form, focus_, selection.count + 1, false, 0) {}

  // Leaves the segment examined and counted.
  bool find() {
    std::optional<Reach> reach = converge();
    if (!reach) return note_clusters();
    slice_ = claimed_slice(*reach);
    if (!examine()) return note_clusters();
    const Interval allowed = job_.problem.domain().value_or(kWholeLine);
    if (slice_.low.shift < allowed.low || slice_.high.shift > allowed.high) return false;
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
    return {focus_.side > 0 ? focus_.target : focus_.target - radius,
            focus_.side < 0 ? focus_.target : focus_.target + radius};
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

  bool is_inward() const { return focus_.side != 0 && shift_ != focus_.target; }

  // The counts at the bound and at a shift inside say how many eigenvalues lie between them.
  bool reaches_back_to_bound(const Reach& reach) const {
    if (!is_inward()) return true;
    const Slice claimed = claimed_slice(reach);
    return contains(reach.cuts, shift_) &&
           (focus_.side > 0 ? claimed.low : claimed.high).negatives ==
               census_.counter().at(focus_.target).cut.negatives;
  }

  bool is_shift_poor() const {
    if (is_inward()) return false;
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
      if (ritz[reach->count].radius < gap / 2 && reaches_back_to_bound(*reach) &&
          search_.have_converged(reach->cuts, kWholeLine)) {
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
            .domain = domain_};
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

  const SolveContext<Scalar>& job_;
  const Selection& selection_;
  Census<Scalar>& census_;
  int type_;
  Interval domain_;
  double scale_;
  double shift_;
  Index negatives_;  // at the shift
  Focus focus_;
  LanczosSearch<Scalar> search_;
  Slice slice_;
  Candidates<Scalar> candidates_;
  Examination examination_;
};

// The end of a domain is a bound like any other, once no eigenvalue is on it.
Selection within_domain(Selection selection, const std::optional<Interval>& domain) {
  if (!domain) return selection;
  if (selection.kind == Kind::kLowest && std::isfinite(domain->low)) {
    return {.kind = Kind::kAbove, .target = domain->low, .count = selection.count};
  }
  if (selection.kind == Kind::kHighest && std::isfinite(domain->high)) {
    return {.kind = Kind::kBelow, .target = domain->high, .count = selection.count};
  }
  return selection;
}

bool has_bound(const Selection& selection) {
  return selection.kind == Kind::kAbove || selection.kind == Kind::kBelow;
}

// The type and the domain of the eigenvalues that the first shift reaches.
struct Start {
  Slice outline;
  double scale = 0;
  bool rounded_mass = false;
};

// Needs a mass, or a bound at which T is definite, with the other sign than its leading matrix.
template <class Scalar>
std::optional<Start> start_for(const Selection& selection, Census<Scalar>& census) {
  counting::Counter& counter = census.counter();
  const bool linear = census.problem().is_linear();
  const counting::Combination leading =
      counting::PolynomialProblem::coefficients(counter.terms()).value()[linear ? 1 : 2];
  const auto [sign, level] = counting::Definiteness(counter).mass_sign(leading);
  const double ratio = typical_scale(counter, leading);
  Start start = {{.low = {}, .high = {}, .type = sign, .domain = kWholeLine},
                 linear ? ratio : std::sqrt(ratio),
                 level > 0};
  const bool has_mass = linear && sign != 0;
  if (ratio == 0 || (!has_mass && !has_bound(selection)) || (!linear && sign == 0) ||
      !move_to_first_shift(selection, sign, start.scale, census)) {
    return {};
  }
  if (has_mass) return start;
  const Index negatives = counter.at(selection.target).cut.negatives;
  const int definite = negatives == 0 ? 1 : negatives == census.problem().order() ? -1 : 0;
  if (definite == 0 || definite == sign) return {};
  const int side = side_of(selection.kind);
  start.outline.type = -definite * side;
  (side > 0 ? start.outline.domain.low : start.outline.domain.high) = selection.target;
  return start;
}

}  // namespace

template <class Scalar>
Index direct_columns(const Problem<Scalar>& problem, const Selection& selection,
                     const Admission& admission) {
  const bool linear = problem.is_linear();
  const bool quadratic = std::ranges::all_of(problem.terms(), [](const Term<Scalar>& term) {
    const auto coefficients = polynomial_coefficients(term.function);
    return coefficients && coefficients->size() <= 3;
  });
  const Index most = admission.settings.most_for_lanczos;
  if (!quadratic || (!linear && !has_bound(within_domain(selection, problem.domain()))) ||
      selection.kind == Kind::kInterval || selection.count > most ||
      selection.count >= problem.order()) {
    return 0;
  }
  const Index columns = lanczos_columns(selection.count + 1, problem.order(), linear ? 1 : 2,
                                        !linear && selection.count <= kMostFromBound,
                                        kIsComplex<Scalar>, admission.factor);
  const TaskMemory memory = {admission.limit(), admission.factor.peak_bytes, 0,
                             admission.column_bytes};
  return memory.can_hold(columns) ? columns : 0;
}

template <class Scalar>
std::optional<Plan> solve_directly(const SolveContext<Scalar>& job, const Admission& admission,
                                   const Selection& selection, Census<Scalar>& census,
                                   Report& report) {
  const Index columns = direct_columns(job.problem, selection, admission);
  if (columns == 0) return {};
  census.inverse().memory().hold(columns, "the Lanczos iteration");
  const Selection bounded = within_domain(selection, job.problem.domain());
  const std::optional<Start> start = start_for(bounded, census);
  if (!start) return {};
  const auto form = Linearization<Scalar>::of(start->outline.type, start->outline.domain, census);
  if (!form) return {};
  if (!form->has_mass() && selection.count > kMostFromBound &&
      !move_inward(bounded.target, side_of(bounded.kind), selection.count / 2, *form, census)) {
    return {};
  }

  DirectRoute<Scalar> route(job, bounded, start->outline, *form, start->scale, census);
  try {
    if (!route.find()) return {};
  } catch (const Cancelled&) {
    if (job.options.hand_over_unchecked) route.hand_over_unchecked(report);
    throw;
  }
  Plan plan;
  plan.selection = selection;
  plan.notes = admission.notes();
  if (start->rounded_mass) plan.notes.emplace_back(counting::kRoundedMassNote);
  route.deliver(plan, report);
  return plan;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                             \
  template Index direct_columns(const Problem<Scalar>&, const Selection&, const Admission&); \
  template std::optional<Plan> solve_directly(const SolveContext<Scalar>&, const Admission&, \
                                              const Selection&, Census<Scalar>&, Report&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
