#include "core/subspace/locked_pairs.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace plmr {
namespace {

// Two vectors computed apart lean toward each other by up to their radius over their gap. A vector
// stays while that would be above the first angle, in a window of up to kMostExtra more than usual,
// and in any window while it would be above the second.
constexpr double kWantedAngle = 4e-7;
constexpr double kBearableAngle = 1e-4;
constexpr Index kMostExtra = 200;

// This many more stay while they are a cluster on the scale of what is left of the slice.
constexpr Index kMostInCluster = 64;
constexpr double kClusterShare = 1e-6;

}  // namespace

template <class Scalar>
std::vector<double> LockedPairs<Scalar>::values() const {
  std::vector<double> result;
  result.reserve(pairs_.size());
  for (const auto& pair : pairs_) result.push_back(pair.value);
  return result;
}

template <class Scalar>
void LockedPairs<Scalar>::insert(LockedPair<Scalar> pair, const Matrix<Scalar>& coordinates) {
  const auto place = std::ranges::upper_bound(pairs_, pair.value, {}, &LockedPair<Scalar>::value);
  append_columns(coordinates_, coordinates);
  for (Index k = size(); k > place - pairs_.begin(); --k) {
    coordinates_.col(k).swap(coordinates_.col(k - 1));
  }
  pairs_.insert(place, std::move(pair));
}

template <class Scalar>
void LockedPairs<Scalar>::rebase(Matrix<Scalar> coordinates) {
  coordinates_.swap(coordinates);
  for (Index k = 0; k < size(); ++k) {
    pairs_[k].slope /= coordinates_.col(k).squaredNorm();
    coordinates_.col(k).normalize();
  }
}

template <class Scalar>
LockedPair<Scalar> LockedPairs<Scalar>::settle(Index place) {
  LockedPair<Scalar>& pair = pairs_[place];
  pair.settled = true;
  return {pair.value, pair.slope, pair.quality, std::exchange(pair.vector, {})};
}

template <class Scalar>
std::vector<Index> LockedPairs<Scalar>::open_between(double low, double high) const {
  std::vector<Index> places;
  for (Index k = 0; k < size(); ++k) {
    const auto& pair = pairs_[k];
    if (!pair.settled && pair.value > low && pair.value < high) places.push_back(k);
  }
  return places;
}

template <class Scalar>
Index LockedPairs<Scalar>::retirable(Index behind, Interval sought) const {
  const double frontier = sought.low;
  const double cluster_width =
      std::isfinite(sought.high - frontier) ? kClusterShare * (sought.high - frontier) : 0;
  Index count = 0;
  while (size() - count > behind && pairs_[count].settled) {
    const LockedPair<Scalar>& oldest = pairs_[count];
    const bool has_room = size() - count <= kMostInCluster + behind;
    if (has_room && frontier - oldest.value < cluster_width) break;
    const double angle = size() - count > kMostExtra + behind ? kBearableAngle : kWantedAngle;
    // The vectors to come may be like any that is here. One that reaches into stiffer rows is
    // longer in the norm that the radius rests on.
    const double own = oldest.quality.rounding;
    const auto might_lean = [&](double value, double rounding) {
      const double length = own > 0 ? std::sqrt(rounding / own) : 1;
      const double gap = std::max(frontier, value) - oldest.value;
      return angle * gap <= std::max(length * oldest.quality.radius, rounding);
    };
    if (std::any_of(pairs_.begin() + count, pairs_.end(), [&](const LockedPair<Scalar>& other) {
          return might_lean(other.value, other.quality.rounding);
        })) {
      break;
    }
    ++count;
  }
  return count;
}

template <class Scalar>
void LockedPairs<Scalar>::retire(Index count) {
  if (count == 0) return;
  horizon_ = std::max(horizon_, pairs_[count - 1].value);
  pairs_.erase(pairs_.begin(), pairs_.begin() + count);
  coordinates_ = coordinates_.rightCols(size()).eval();
}

template <class Scalar>
void LockedPairs<Scalar>::retire_settled() {
  retire(std::ranges::find(pairs_, false, &LockedPair<Scalar>::settled) - pairs_.begin());
}

template class LockedPairs<double>;
template class LockedPairs<Complex>;

}  // namespace plmr
