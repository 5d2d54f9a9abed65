#include "core/sweep/uncounted_sweep.h"

#include <algorithm>
#include <cmath>

#include "core/extract/extraction.h"
#include "core/function/polynomial.h"
#include "core/function/singularities.h"
#include "core/messages.h"
#include "core/sweep/repair_policy.h"
#include "core/sweep/shift_rule.h"
#include "core/sweep/window.h"

namespace plmr {
namespace {

using Kind = Selection::Kind;

constexpr Interval kRealLine{-kInfinity, kInfinity};

// A Ritz pair with a radius this small against its distance from a point is not going to cross it.
constexpr double kSettledShare = 0.01;

// The sign of x* T' x for most vectors, which is the type if T' is definite.
template <class Scalar>
int likely_type(const OrientedProblem<Scalar>& problem, double point) {
  Block<Scalar> work(problem.order(), 2);
  fill_random(0, work.columns(0, 1));
  problem.apply_derivative(work.columns(0, 1), {&point, 1}, work.columns(1, 1));
  double slope = 0;
  column_dots<Scalar>(work.columns(0, 1), work.columns(1, 1), {&slope, 1});
  return slope < 0 ? -1 : 1;
}

template <class Scalar>
class UncountedSweep {
 public:
  // `range`, `bounds` and `start` are in the direction of the sweep.
  UncountedSweep(const SolveContext<Scalar>& job, int direction, Interval range, Interval bounds,
                 double start, Report& report, const FactorLimits& limits, Statistics& statistics)
      : job_(job),
        settings_(job.settings),
        report_(report),
        exact_(job.problem, limits, job.observer, statistics),
        problem_(job.problem, direction),
        range_(range),
        window_(job, problem_, range, {likely_type(problem_, start), false, bounds}, 0, 0, exact_),
        engine_(window_.engine()),
        locked_(engine_.locked()),
        passed_(range.low) {
    window_.move_to(start, {});
  }

  // The `count` eigenvalues nearest the first shift.
  void find_nearest(Index count) {
    const double target = window_.shift();
    std::vector<Index> nearest;
    while (true) {
      const Index block = std::min(settings_.block, count + (count + 4) / 5 + 1);
      const Index shrunk = std::max(block - locked_.size(), block - count + 1);
      const bool going =
          iterate({target, -kInfinity, follows_paper() ? std::max<Index>(shrunk, 1) : block});
      nearest = nearest_values(locked_.values(), target, -kInfinity, count);
      if (!going) break;
      if (std::ssize(nearest) < count) continue;
      const double reach = std::abs(locked_[nearest.back()].value - target);
      // The paper stops here, but must not where a nearer Ritz value is in plain sight.
      const auto is_nearer = [&](const auto& pair) {
        return std::abs(pair.value - target) < reach;
      };
      const bool none_nearer = std::ranges::none_of(engine_.active(), is_nearer);
      if (follows_paper() && !engine_.active().empty() ? none_nearer : is_exhausted(target, reach))
        break;
    }
    std::ranges::sort(nearest);
    for (const Index place : nearest) deliver(place, report_.found);
    if (std::ssize(nearest) < count) explain_stall();
  }

  // The eigenvalues of the range from its low end on, but no more than `count`. With `strict`, not
  // those on that end.
  void sweep(Index count, bool strict = false) {
    strict_ = strict;
    wanted_ = count;
    Index locked_here = 0;
    bool going = true;
    while (going && report_.found < wanted_) {
      const Index before = std::ssize(open_places());
      going = iterate({focus(), -kInfinity, settings_.block, {passed_, kInfinity}, passed_});
      locked_here += std::ssize(open_places()) - before;
      if (has_reached_end()) {
        deliver_below(kInfinity);
        return;
      }
      deliver_confirmed();
      if (locked_here >= settings_.group || (stalls_ > 0 && idle_ == 0)) {
        move_on();
        locked_here = 0;
      }
    }
    deliver_below(kInfinity);
    const bool nothing_left = engine_.active().empty() && wanted_ == kEveryOne;
    if (report_.found < wanted_ && !nothing_left) explain_stall();
  }

  static constexpr Index kEveryOne = std::numeric_limits<Index>::max();

 private:
  bool follows_paper() const { return settings_.accuracy.frobenius; }

  std::vector<Index> open_places() const { return locked_.open_between(passed_, kInfinity); }

  // The front of the sweep, or before there is one, a point below all Ritz values.
  double focus() const {
    const std::vector<Index> places = open_places();
    if (std::isfinite(passed_)) {
      return places.empty()
                 ? passed_
                 : std::max(passed_, std::min(locked_[places.back()].value, window_.shift()));
    }
    const std::vector<double> values = engine_.open_values();
    return values.empty() ? window_.shift()
                          : values.front() - std::abs(values.back() - values.front());
  }

  // False once stalls have used up the remedies.
  bool iterate(const Aim& aim) {
    ++idle_;
    const bool has_locked = !window_.iterate(aim).empty();
    if (has_locked) {
      idle_ = 1;
      stalls_ = 0;
      least_radius_ = kInfinity;
    }
    for (const Quality& quality : engine_.active_qualities()) {
      if (quality.radius >= least_radius_ / 2) continue;
      least_radius_ = quality.radius;
      idle_ = 1;
    }
    if (has_locked || (idle_ < settings_.patience && !engine_.active().empty())) return true;

    ++exact_.statistics().repairs;
    idle_ = 0;
    least_radius_ = kInfinity;
    const std::optional<Repair> repair =
        choose_repair(++stalls_, settings_, window_.effort(),
                      [&](const Effort& effort) { return window_.can_afford(effort); });
    if (!repair) return false;
    window_.move_to(window_.shift(), {.depth_factor = repair->effort.depth_factor});
    engine_.reproject();
    engine_.add_fresh_vectors(1, 2);
    return true;
  }

  // Whether the pairs being iterated have settled further than `reach` from the point.
  bool is_exhausted(double point, double reach) const {
    const auto& active = engine_.active();
    if (active.empty()) return stalls_ > 0;
    const auto is_beyond = [&](double value) { return std::abs(value - point) >= reach; };
    if (!std::ranges::all_of(active, is_beyond, &RitzPair<Scalar>::value)) return false;
    const Index further = std::ranges::count_if(
        open_places(), [&](Index place) { return std::abs(locked_[place].value - point) > reach; });
    const double lead = std::abs(active.front().value - point) - reach;
    return further > 0 || engine_.active_qualities().front().radius < kSettledShare * lead;
  }

  bool has_reached_end() const {
    const std::vector<Index> places = open_places();
    const Index lacking = wanted_ - report_.found;
    double end = range_.high;
    if (std::ssize(places) >= lacking) end = std::min(end, locked_[places[lacking - 1]].value);
    const double origin = std::isfinite(passed_) ? passed_
                          : places.empty()       ? end
                                                 : locked_[places[0]].value;
    return std::isfinite(end) && is_exhausted(origin, end - origin);
  }

  // A pair is final once a block's worth has converged above it, and nothing open lies below those.
  void deliver_confirmed() {
    double front = kInfinity;
    for (const auto& pair : engine_.active())
      front = pair.value > passed_ ? std::min(front, pair.value) : front;
    const std::vector<Index> places = locked_.open_between(passed_, front);
    for (Index k = std::ssize(places) - settings_.block - 1; k > 0; --k) {
      const LockedPair<Scalar>& below = locked_[places[k - 1]];
      const LockedPair<Scalar>& above = locked_[places[k]];
      if (above.value - below.value > 2 * (above.quality.margin() + below.quality.margin())) {
        deliver_below((below.value + above.value) / 2);
        return;
      }
    }
  }

  void deliver_below(double point) {
    for (const Index place : locked_.open_between(-kInfinity, point)) {
      const LockedPair<Scalar>& pair = locked_[place];
      const double slack = 8 * pair.quality.rounding;
      const bool on_bound = strict_ && pair.value <= range_.low + pair.quality.margin();
      if (!on_bound && pair.value >= passed_ - slack && pair.value <= range_.high + slack &&
          report_.found < wanted_) {
        deliver(place, problem_.direction() > 0 ? report_.found : wanted_ - 1 - report_.found);
      }
      locked_.settle(place);
    }
    passed_ = point;
  }

  void deliver(Index place, Index index) {
    const LockedPair<Scalar>& pair = locked_[place];
    const Index order = problem_.order();
    report_.deliver<Scalar>(unchecked(pair, 0, problem_.direction()),
                            {pair.vector.data(), order, 1, order}, index, true, job_.demands,
                            job_.observer);
  }

  void move_on() {
    std::vector<double> ahead = engine_.open_values();
    std::erase_if(ahead, [&](double value) { return value <= passed_; });
    const std::vector<double> found = locked_.values();
    const auto shift = settings_.shift_rule == ShiftRule::kPublished
                           ? published_shift(found)
                           : shift_among(ahead, (settings_.group + 1) / 2, found);
    window_.move_to(std::clamp(shift.value_or(window_.shift()), range_.low, range_.high),
                    stalls_ > 0 ? window_.effort() : relaxed(window_.effort()));
  }

  void explain_stall() {
    report_.reasons.push_back("the iteration stalled near " +
                              number_text(problem_.turn(window_.shift())) + " after " +
                              std::to_string(report_.found) +
                              " eigenpairs: there are no more, or the preconditioner is too weak "
                              "(try a smaller drop tolerance)");
  }

  const SolveContext<Scalar>& job_;
  const Settings& settings_;
  Report& report_;
  ShiftedInverse<Scalar> exact_;  // never factored
  OrientedProblem<Scalar> problem_;
  Interval range_;
  Window<Scalar> window_;
  Bplmr<Scalar>& engine_;
  LockedPairs<Scalar>& locked_;
  double passed_;  // everything found below this has been reported
  Index wanted_ = kEveryOne;
  bool strict_ = false;
  int idle_ = 0;  // iterations since a residual fell
  int stalls_ = 0;
  double least_radius_ = kInfinity;
};

template <class Scalar>
std::optional<double> singular_point(const Problem<Scalar>& problem, Interval range) {
  for (const auto& term : problem.terms()) {
    if (polynomial_coefficients(term.function)) continue;
    const std::vector<Singularity> found = find_singularities(term.function, range);
    if (!found.empty()) return found.front().place.low;
  }
  return std::nullopt;
}

// Where to look. Without counts there is no telling what lies next to a pole, so none may be there.
template <class Scalar>
Interval range_of(const Problem<Scalar>& problem, const Selection& selection) {
  const bool is_interval = selection.kind == Kind::kInterval;
  const Interval range = is_interval ? selection.interval : problem.domain().value_or(kRealLine);
  const bool is_finite = std::isfinite(range.low) && std::isfinite(range.high);
  if (is_interval && !(is_finite && range.low <= range.high)) {
    throw InputError("without counts, an interval needs two finite ends, the lower one first");
  }
  if (!is_interval && !(selection.count >= 1 && selection.count <= problem.order())) {
    throw InputError("the number of eigenvalues must be from 1 to the order, " +
                     std::to_string(problem.order()) + ", not " + std::to_string(selection.count));
  }
  validate(selection);
  if (problem.is_linear()) return range;
  if (!is_finite) {
    throw InputError(
        "without counts, a nonlinear problem needs a finite domain: add `domain = [LOW, HIGH]`");
  }
  if (const std::optional<double> point = singular_point(problem, range)) {
    throw InputError("a term is singular or undefined at " + number_text(*point) +
                     ": without counts, ask for an interval on one side of it");
  }
  return range;
}

}  // namespace

template <class Scalar>
void sweep_uncounted(const SolveContext<Scalar>& job, const Selection& selection, Report& report,
                     const FactorLimits& limits, Statistics& statistics) {
  const Problem<Scalar>& problem = job.problem;
  const Interval range = range_of(problem, selection);
  if (selection.kind == Kind::kInterval) {
    // Ritz values beyond the ends show when the sweep is through, and let the ends be eigenvalues.
    const double beyond = std::max(range.high - range.low, 1e-8 * std::abs(range.high)) / 4;
    const Interval wider{range.low - beyond, range.high + beyond};
    const Interval bounds = problem.is_linear()              ? kRealLine
                            : singular_point(problem, wider) ? range
                                                             : wider;
    UncountedSweep<Scalar>(job, 1, range, bounds, range.low, report, limits, statistics)
        .sweep(UncountedSweep<Scalar>::kEveryOne);
    return;
  }
  if (selection.kind == Kind::kNear) {
    const double start = std::clamp(selection.target, range.low, range.high);
    UncountedSweep<Scalar>(job, 1, range, range, start, report, limits, statistics)
        .find_nearest(selection.count);
    return;
  }
  const int direction = selection.kind == Kind::kLowest || selection.kind == Kind::kAbove ? 1 : -1;
  const bool strict = selection.kind == Kind::kAbove || selection.kind == Kind::kBelow;
  const Interval bounds = OrientedProblem<Scalar>(problem, direction).turn(range);
  Interval turned = bounds;
  if (strict) turned.low = std::clamp(direction * selection.target, bounds.low, bounds.high);
  const double start = std::isfinite(turned.low) ? turned.low : 0;
  UncountedSweep<Scalar>(job, direction, turned, bounds, start, report, limits, statistics)
      .sweep(selection.count, strict);
}

template void sweep_uncounted(const SolveContext<double>&, const Selection&, Report&,
                              const FactorLimits&, Statistics&);
template void sweep_uncounted(const SolveContext<Complex>&, const Selection&, Report&,
                              const FactorLimits&, Statistics&);

}  // namespace plmr
