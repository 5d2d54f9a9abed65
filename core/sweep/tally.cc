#include "core/sweep/tally.h"

#include <algorithm>
#include <cmath>

#include "core/messages.h"

namespace plmr {

template <class Scalar>
Tally<Scalar>::Tally(const OrientedProblem<Scalar>& problem, const Slice& slice,
                     Bplmr<Scalar>& engine, Outbox<Scalar>& outbox, Report& report)
    : problem_(problem),
      slice_(slice),
      engine_(engine),
      outbox_(outbox),
      report_(report),
      first_wanted_(problem.direction() > 0 ? slice.skip : slice.count() - slice.skip - slice.take),
      last_wanted_(first_wanted_ + slice.take) {
  const Interval ends = problem.turn(Interval{slice.low.shift, slice.high.shift});
  start_ = ends.low;
  passed_ = {ends.low, 0};
  ahead_ = {{ends.high, slice.count()}};
}

template <class Scalar>
auto Tally<Scalar>::record(double point, Index negatives) -> std::optional<Entry> {
  if (!(point > passed_.point && point < ahead_.back().point)) return std::nullopt;
  const Index lower = slice_.type * (slice_.low.negatives - negatives);
  const Entry entry{point, problem_.direction() > 0 ? lower : slice_.count() - lower};
  const auto next = std::ranges::lower_bound(ahead_, point, {}, &Entry::point);
  if (next->point == point) return *next;
  const Entry& previous = next == ahead_.begin() ? passed_ : *(next - 1);
  if (entry.below >= previous.below && entry.below <= next->below) {
    ahead_.insert(next, entry);
    return entry;
  }
  // Under a proof of type one of the two is within rounding, and trusted counts must take over.
  if (slice_.basis != Basis::kProved) {
    report_.reasons.push_back(
        "the counts fall and rise around " + number_text(problem_.turn(point)) +
        ": eigenvalues of both types lie there, and counts miss those that cancel");
  }
  troubled_ = true;
  return std::nullopt;
}

template <class Scalar>
Index Tally<Scalar>::missing(const Entry& entry) const {
  return entry.below - passed_.below -
         std::ssize(engine_.locked().open_between(-kInfinity, entry.point));
}

template <class Scalar>
std::vector<double> Tally<Scalar>::open_values() const {
  std::vector<double> values = engine_.open_values();
  std::erase_if(values, [&](double value) { return value <= passed_.point; });
  return values;
}

template <class Scalar>
Index Tally<Scalar>::visible_below(const Entry& entry) const {
  return std::ranges::count_if(open_values(), [&](double value) { return value < entry.point; });
}

template <class Scalar>
Index Tally<Scalar>::found() const {
  return ahead_.back().below - missing(ahead_.back());
}

template <class Scalar>
Index Tally<Scalar>::unwanted() const {
  const Index below = ahead_.front().below;
  const Index wanted = std::min(below, last_wanted_) - std::max(passed_.below, first_wanted_);
  return below - passed_.below - std::max<Index>(wanted, 0);
}

// A pair within its error below the point passed is one that the count put above, as all that
// the count put below are accounted for. Before the start there are others.
template <class Scalar>
void Tally<Scalar>::settle_strays() {
  LockedPairs<Scalar>& locked = engine_.locked();
  for (const Index place : locked.open_between(-kInfinity, ahead_.back().point)) {
    const LockedPair<Scalar>& pair = locked[place];
    const double rounding = 4 * pair.quality.rounding;
    const double least = std::max({passed_.point - rounding - pair.quality.radius,
                                   start_ - rounding, last_value_ + pair.quality.radius});
    if (pair.value < std::min(least, passed_.point - rounding)) {
      locked.settle(place);
    } else if (pair.slope * slice_.type * problem_.direction() < 0) {
      troubled_ = slice_.basis == Basis::kProved;
      if (troubled_) return;
      report_.reasons.push_back(
          "the eigenvalue " + number_text(problem_.turn(pair.value)) +
          " is of the opposite type to its neighbours: counts miss those that cancel");
      locked.settle(place);
    }
  }
}

template <class Scalar>
bool Tally<Scalar>::is_clear(const Entry& entry) const {
  const LockedPairs<Scalar>& locked = engine_.locked();
  return std::ranges::all_of(locked.open_between(-kInfinity, kInfinity), [&](Index place) {
    return std::abs(locked[place].value - entry.point) > locked[place].quality.margin();
  });
}

template <class Scalar>
void Tally<Scalar>::advance() {
  if (is_closed()) return;
  settle_strays();
  LockedPairs<Scalar>& locked = engine_.locked();
  while (!is_closed()) {
    const Entry entry = ahead_.front();
    const bool is_end = ahead_.size() == 1;
    const Index lacking = missing(entry);
    if (!is_end && (lacking < 0 || !is_clear(entry))) {
      ahead_.erase(ahead_.begin());
      continue;
    }
    if (lacking < 0) return give_up();
    if (lacking > 0) return;
    for (const Index place : locked.open_between(-kInfinity, entry.point)) {
      last_value_ = std::max(last_value_, locked[place].value);
      outbox_.add(locked.settle(place));
    }
    passed_ = entry;
    if (!is_end) ahead_.erase(ahead_.begin());
    troubled_ = !(is_closed() ? outbox_.release_all(entry.point) : outbox_.release(locked));
  }
}

template class Tally<double>;
template class Tally<Complex>;

}  // namespace plmr
