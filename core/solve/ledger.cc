#include "core/solve/ledger.h"

#include <algorithm>
#include <cmath>

#include "core/messages.h"
#include "core/solve/bisection.h"

namespace plmr {
namespace {

// Pairs converged a second time are held to this share of the usual demands.
constexpr double kRetryStrictness = 1e-3;

}  // namespace

template <class Scalar>
Ledger<Scalar>::Ledger(const OrientedProblem<Scalar>& problem, const Slice& slice,
                       Index slice_number, Bplmr<Scalar>& engine, Observer& observer,
                       Report& report)
    : problem_(problem),
      slice_(slice),
      slice_number_(slice_number),
      engine_(engine),
      observer_(observer),
      report_(report),
      first_wanted_(problem.direction() > 0 ? slice.skip : slice.count() - slice.skip - slice.take),
      last_wanted_(first_wanted_ + slice.take),
      bisection_is_possible_(problem.base().is_linear() && slice.basis == Basis::kProved &&
                             !engine.settings().published) {
  const Interval ends = problem.turn(Interval{slice.low.shift, slice.high.shift});
  start_ = ends.low;
  certified_ = {ends.low, 0};
  ahead_ = {{ends.high, slice.count()}};
}

template <class Scalar>
std::optional<Mark> Ledger<Scalar>::record(double point, Index negatives) {
  if (!(point > certified_.point && point < ahead_.back().point)) return std::nullopt;
  const Index lower = slice_.type * (slice_.low.negatives - negatives);
  const Mark mark{point, problem_.direction() > 0 ? lower : slice_.count() - lower};
  const auto next = std::ranges::lower_bound(ahead_, point, {}, &Mark::point);
  if (next->point == point) return *next;
  const Mark& previous = next == ahead_.begin() ? certified_ : *(next - 1);
  if (mark.below >= previous.below && mark.below <= next->below) {
    ahead_.insert(next, mark);
    return mark;
  }
  if (slice_.basis != Basis::kProved && !spoiled_) {
    report_.reasons.push_back(
        "the counts fall and rise around " + number_text(problem_.turn(point)) +
        ": eigenvalues of both types lie there, and counts miss those that cancel");
    spoiled_ = true;
  }
  return std::nullopt;
}

template <class Scalar>
Index Ledger<Scalar>::missing(const Mark& mark) const {
  return mark.below - certified_.below -
         std::ssize(engine_.locked().open_between(-kInfinity, mark.point));
}

template <class Scalar>
std::vector<double> Ledger<Scalar>::open_values() const {
  std::vector<double> values = engine_.open_values();
  std::erase_if(values, [&](double value) { return value <= certified_.point; });
  return values;
}

template <class Scalar>
Index Ledger<Scalar>::visible_below(const Mark& mark) const {
  return std::ranges::count_if(open_values(), [&](double value) { return value < mark.point; });
}

template <class Scalar>
Index Ledger<Scalar>::found() const {
  return ahead_.back().below - missing(ahead_.back());
}

template <class Scalar>
Index Ledger<Scalar>::unwanted() const {
  const Index below = ahead_.front().below;
  const Index wanted = std::min(below, last_wanted_) - std::max(certified_.below, first_wanted_);
  return below - certified_.below - std::max<Index>(wanted, 0);
}

// A pair within its error below the certified mark is one that the count put above, as all that
// the count put below are accounted for. Before the start there are others.
template <class Scalar>
void Ledger<Scalar>::settle_strays() {
  LockedPairs<Scalar>& locked = engine_.locked();
  for (const Index place : locked.open_between(-kInfinity, ahead_.back().point)) {
    const LockedPair<Scalar>& pair = locked[place];
    const double rounding = 4 * pair.quality.rounding;
    const double least = std::max({certified_.point - rounding - pair.quality.radius,
                                   start_ - rounding, last_value_ + pair.quality.radius});
    if (pair.value < std::min(least, certified_.point - rounding)) {
      locked.settle(place);
    } else if (pair.slope * slice_.type * problem_.direction() < 0) {
      report_.reasons.push_back(
          "the eigenvalue " + number_text(problem_.turn(pair.value)) +
          " is of the opposite type to its neighbours: counts miss those that cancel");
      spoiled_ = true;
      locked.settle(place);
    }
  }
}

template <class Scalar>
bool Ledger<Scalar>::is_clear(const Mark& mark) const {
  const LockedPairs<Scalar>& locked = engine_.locked();
  return std::ranges::all_of(locked.open_between(-kInfinity, kInfinity), [&](Index place) {
    return std::abs(locked[place].value - mark.point) > locked[place].quality.margin();
  });
}

// Whether the stretch up to the mark is so narrow that any of its eigenpairs stands for any other,
// and enough of them are there for the selection. The rest of a large cluster is then not needed.
template <class Scalar>
bool Ledger<Scalar>::is_one_eigenvalue(const Mark& mark, const std::vector<Index>& places) const {
  if (places.empty() || missing(mark) > unwanted()) return false;
  const LockedPair<Scalar>& pair = engine_.locked()[places.front()];
  const double width = mark.point - certified_.point;
  return width <= 8 * pair.quality.margin() &&
         width <= std::max(engine_.convergence().allowed_error(pair.value, pair.quality),
                           4096 * pair.quality.rounding);
}

template <class Scalar>
std::vector<double> Ledger<Scalar>::errors_of(const std::vector<Index>& places,
                                              const Mark& mark) const {
  // Where eigenvalues are missing, one may lie arbitrarily near.
  const bool whole = missing(mark) == 0;
  std::vector<double> errors;
  for (const Index place : places) {
    const double value = engine_.locked()[place].value;
    errors.push_back(engine_.error_estimate(
        place, whole ? Interval{start_, mark.point} : Interval{value, value}));
  }
  // A value's place among its neighbours is no surer than theirs are.
  const std::vector<double> own = errors;
  for (std::size_t k = 0; k < places.size(); ++k) {
    for (std::size_t j = 0; j < places.size(); ++j) {
      const double gap = engine_.locked()[places[k]].value - engine_.locked()[places[j]].value;
      if (std::abs(gap) < own[j]) errors[k] = std::max(errors[k], own[j]);
    }
  }
  return errors;
}

template <class Scalar>
std::optional<double> Ledger<Scalar>::first_inaccurate(const std::vector<Index>& places,
                                                       const std::vector<double>& errors) const {
  const LockedPairs<Scalar>& locked = engine_.locked();
  for (std::size_t k = 0; k < places.size(); ++k) {
    // An exact zero beside a rigid-body mode is as good as that mode can be.
    const auto excuses = [&](Index other) {
      const double allowed =
          engine_.convergence().allowed_error(locked[other].value, locked[other].quality);
      return std::max(errors[k], std::abs(locked[other].value - locked[places[k]].value)) <=
             allowed;
    };
    if (std::ranges::none_of(places, excuses)) return locked[places[k]].value;
  }
  return std::nullopt;
}

// A cluster's first vectors converge as mixtures. Where its width keeps them above the tolerance,
// they come apart now that the space holds all of it.
template <class Scalar>
bool Ledger<Scalar>::is_unresolved(const std::vector<Index>& places) const {
  const LockedPairs<Scalar>& locked = engine_.locked();
  for (std::size_t k = 1; k < places.size(); ++k) {
    const double gap = locked[places[k]].value - locked[places[k - 1]].value;
    for (const Index place : {places[k - 1], places[k]}) {
      const Quality& quality = locked[place].quality;
      if (gap < quality.margin() && quality.backward_error > engine_.convergence().tolerance()) {
        return true;
      }
    }
  }
  return false;
}

template <class Scalar>
bool Ledger<Scalar>::advance() {
  settle_strays();
  awaits_bisection_ = false;
  while (!is_closed()) {
    const Mark mark = ahead_.front();
    const bool is_end = ahead_.size() == 1;
    const std::vector<Index> places = engine_.locked().open_between(-kInfinity, mark.point);
    const Index lacking = missing(mark);
    if (!is_end && (lacking < 0 || !is_clear(mark))) {
      ahead_.erase(ahead_.begin());
      continue;
    }
    if (lacking > 0 && unwanted() == mark.below - certified_.below) {
      report(places, std::vector<double>(places.size()), last_wanted_);
      skip_to(mark);
      continue;
    }
    if (lacking > 0) {
      if (!is_one_eigenvalue(mark, places)) break;
      note_cut_multiple(engine_.locked()[places.front()].value);
      report(places, std::vector<double>(places.size(), mark.point - certified_.point),
             std::max(certified_.below, first_wanted_));
      skip_to(mark);
      continue;
    }

    const std::vector<double> errors = errors_of(places, mark);
    const std::optional<double> inaccurate = first_inaccurate(places, errors);
    if ((lacking < 0 || inaccurate || is_unresolved(places)) && !retried_) {
      retried_ = true;
      engine_.locked().unlock_open();
      engine_.convergence().set_strictness(kRetryStrictness);
      engine_.convergence().forget_stuck_pairs();
      return false;
    }
    awaits_bisection_ = (lacking < 0 || inaccurate) && may_bisect();
    if (awaits_bisection_) break;
    if (lacking < 0) note_shortfall(mark, std::ssize(places));
    if (inaccurate) {
      report_.reasons.push_back("the eigenvalue " + number_text(problem_.turn(*inaccurate)) +
                                " did not reach its digits: see its error estimate");
    }
    note_cut_multiple(places, errors);
    report(places, errors, certified_.below);
    pass(mark);
  }
  return true;
}

template <class Scalar>
bool Ledger<Scalar>::bisect() {
  bisected_ = next_ranks();
  awaits_bisection_ = false;
  const Mark mark = ahead_.front();
  const Index first = std::max(certified_.below, first_wanted_);
  const Index last = std::min(mark.below, last_wanted_);
  if (first >= last) return false;
  std::optional<BisectedPairs<Scalar>> found =
      bisect_pairs(problem_, slice_, first, last, engine_.reported_vectors().view(),
                   engine_.convergence(), observer_, report_.statistics);
  if (!found) return false;
  for (const double value : found->cut_multiples) note_cut_multiple(value);
  engine_.adopt(std::move(found->pairs), found->vectors.view());
  const std::vector<Index> places = engine_.locked().open_between(-kInfinity, kInfinity);
  std::vector<double> errors;
  errors.reserve(places.size());
  for (const Index place : places) errors.push_back(engine_.locked()[place].quality.radius);
  report(places, errors, first);
  skip_to(mark);
  return true;
}

template <class Scalar>
void Ledger<Scalar>::give_up(bool whole_rest) {
  if (whole_rest) ahead_.erase(ahead_.begin(), ahead_.end() - 1);
  const Mark mark = ahead_.front();
  const std::vector<Index> places = engine_.locked().open_between(-kInfinity, mark.point);
  note_shortfall(mark, std::ssize(places));
  report(places, errors_of(places, mark), certified_.below);
  skip_to(mark);
}

template <class Scalar>
void Ledger<Scalar>::note_shortfall(const Mark& mark, Index found) {
  report_.shortfalls.push_back({problem_.turn(Interval{certified_.point, mark.point}),
                                mark.below - certified_.below, found});
  spoiled_ = true;
}

template <class Scalar>
void Ledger<Scalar>::note_cut_multiple(const std::vector<Index>& places,
                                       const std::vector<double>& errors) {
  for (const Index edge : {first_wanted_, last_wanted_}) {
    const Index k = edge - certified_.below;
    if (k <= 0 || k >= std::ssize(places)) continue;
    const double value = engine_.locked()[places[k]].value;
    // Error estimates are of the right size, and no bounds.
    if (value - engine_.locked()[places[k - 1]].value <= 8 * (errors[k] + errors[k - 1])) {
      note_cut_multiple(value);
    }
  }
}

template <class Scalar>
void Ledger<Scalar>::note_cut_multiple(double value) {
  report_.notes.push_back("the selection cuts through the multiple eigenvalue " +
                          number_text(problem_.turn(value)) + ": it has further copies");
}

// The pairs take the ranks from `rank` on, and those that are wanted go to the observer.
template <class Scalar>
void Ledger<Scalar>::report(const std::vector<Index>& places, const std::vector<double>& errors,
                            Index rank) {
  const Index end = std::min(last_wanted_, ahead_.front().below);
  for (std::size_t k = 0; k < places.size(); ++k, ++rank) {
    const LockedPair<Scalar>& pair = engine_.locked()[places[k]];
    const bool wanted = rank >= first_wanted_ && rank < end;
    // A count within a value's rounding may put it after a higher one.
    last_value_ = std::max(last_value_, pair.value);
    if (wanted) {
      const Index offset =
          problem_.direction() > 0 ? rank - first_wanted_ : last_wanted_ - 1 - rank;
      report_.deliver(pair, slice_.first_index + offset, problem_.turn(last_value_),
                      errors[k] + (last_value_ - pair.value), engine_.convergence().tolerance(),
                      observer_);
    }
    engine_.locked().settle(places[k], wanted);
  }
}

template <class Scalar>
void Ledger<Scalar>::skip_to(const Mark& mark) {
  start_ = mark.point;
  pass(mark);
}

template <class Scalar>
void Ledger<Scalar>::pass(const Mark& mark) {
  const bool moved_on = mark.below > certified_.below;
  certified_ = mark;
  if (ahead_.size() > 1) ahead_.erase(ahead_.begin());
  if (!moved_on) return;
  retried_ = false;
  engine_.convergence().set_strictness(1);
  // A resumed job would not know what there was to say before its checkpoint.
  if (spoiled_ || !report_.reasons.empty() || !report_.notes.empty() || report_.above_tolerance > 0)
    return;

  Slice rest = slice_;
  const Index taken = std::clamp<Index>(mark.below - first_wanted_, 0, slice_.take);
  rest.take -= taken;
  if (problem_.direction() > 0) {
    rest.low = {mark.point, slice_.low.negatives - slice_.type * mark.below};
    rest.skip = std::max<Index>(slice_.skip - mark.below, 0);
    rest.first_index += taken;
  } else {
    rest.high = {-mark.point, slice_.high.negatives + slice_.type * mark.below};
  }
  observer_.on_checkpoint(slice_number_, rest);
}

template class Ledger<double>;
template class Ledger<Complex>;

}  // namespace plmr
