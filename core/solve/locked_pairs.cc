#include "core/solve/locked_pairs.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Two vectors computed apart lean toward each other by up to their radius over their gap. A vector
// stays while that would be above the first angle, in a window of up to kMostExtra more than usual,
// and in any window while it would be above the second.
constexpr double kWantedAngle = 4e-7;
constexpr double kBearableAngle = 1e-4;
constexpr Index kMostExtra = 200;

// Sharp values tell nothing of the rounding of those that follow. So this many more stay while they
// are a cluster on the scale of what is left of the slice, or are sharper by this share than the
// stiffer rows would make them.
constexpr Index kMostInCluster = 64;
constexpr double kClusterShare = 1e-6;

// Retired pairs whose slopes are within this factor are remembered as one.
constexpr double kLikeSlopes = 2;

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
  retired_.clear();
  for (Index k = 0; k < size(); ++k) {
    pairs_[k].slope /= coordinates_.col(k).squaredNorm();
    coordinates_.col(k).normalize();
  }
}

template <class Scalar>
void LockedPairs<Scalar>::settle(Index place, bool reported) {
  pairs_[place].settled = true;
  pairs_[place].reported = reported;
  pairs_[place].vector = std::vector<Scalar>();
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
    const bool is_sharp = own < kClusterShare * expected_rounding_;
    if (has_room && is_sharp && might_lean(frontier, expected_rounding_)) break;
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
  for (Index k = 0; k < count; ++k) remember({pairs_[k].value, std::abs(pairs_[k].slope)});
  pairs_.erase(pairs_.begin(), pairs_.begin() + count);
  coordinates_ = coordinates_.rightCols(size()).eval();
}

template <class Scalar>
void LockedPairs<Scalar>::remember(Retired latest) {
  const double like = latest.slope / kLikeSlopes;
  for (; !retired_.empty() && retired_.back().slope >= like; retired_.pop_back()) {
    latest.slope = std::min(latest.slope, retired_.back().slope);
  }
  retired_.push_back(latest);
}

template <class Scalar>
double LockedPairs<Scalar>::distance_to_retired(double value, double slope) const {
  double distance = kInfinity;
  for (const Retired& other : retired_) {
    if (kLikeSlopes * other.slope >= std::abs(slope)) continue;
    const double shortness = std::sqrt(other.slope / std::abs(slope));
    distance = std::min(distance, std::abs(value - other.value) * shortness);
  }
  return distance;
}

template <class Scalar>
void LockedPairs<Scalar>::retire_settled() {
  retire(std::ranges::find(pairs_, false, &LockedPair<Scalar>::settled) - pairs_.begin());
}

template <class Scalar>
std::vector<Index> LockedPairs<Scalar>::places_with(bool LockedPair<Scalar>::*flag) const {
  std::vector<Index> places;
  for (Index k = 0; k < size(); ++k) {
    if (pairs_[k].*flag) places.push_back(k);
  }
  return places;
}

template <class Scalar>
void LockedPairs<Scalar>::keep_only(bool LockedPair<Scalar>::*flag) {
  coordinates_ = pick_columns(coordinates_, places_with(flag));
  std::erase_if(pairs_, [flag](const auto& pair) { return !(pair.*flag); });
}

// Each neighbour moves the value by the square of their coupling over their gap, or at most by the
// coupling. Those with locked neighbours can be measured, and the rest are bounded by the radius.
template <class Scalar>
double LockedPairs<Scalar>::error_estimate(Index place, Interval known,
                                           const std::vector<Matrix<Scalar>>& projections,
                                           std::span<const double> coefficients) const {
  const LockedPair<Scalar>& pair = pairs_[place];
  const auto shift_by = [](double coupling, double gap) {
    return coupling >= gap ? coupling : coupling * coupling / gap;
  };
  const double low = std::max(known.low, horizon_);
  double error = shift_by(pair.quality.radius, std::min(pair.value - low, known.high - pair.value));

  const Index size = coordinates_.rows();
  Matrix<Scalar> residual = Matrix<Scalar>::Zero(size, 1);
  for (Index j = 0; j < std::ssize(projections); ++j) {
    residual += coefficients[j] *
                product(projections[j].topLeftCorner(size, size), coordinates_.col(place));
  }
  const Matrix<Scalar> couplings = adjoint_product(coordinates_, residual);
  for (Index k = 0; k < std::ssize(pairs_); ++k) {
    if (k == place) continue;
    const double scale = std::sqrt(std::abs(pair.slope)) * std::sqrt(std::abs(pairs_[k].slope));
    error += shift_by(std::abs(couplings(k, 0)) / scale, std::abs(pairs_[k].value - pair.value));
  }
  return std::min(error, pair.quality.radius) + 2 * pair.quality.rounding +
         kEpsilon * std::abs(pair.value);
}

template <class Scalar>
std::vector<Scalar> normalized_vector(View<const Scalar> column, double slope) {
  std::vector<Scalar> vector(column.data, column.data + column.rows);
  const auto size = [](Scalar entry) { return std::norm(entry); };
  const auto largest = std::ranges::max_element(vector, {}, size);
  const double modulus = std::abs(*largest);
  const double scale = 1 / std::sqrt(std::abs(slope));
  const Scalar factor = conjugate(*largest) * (scale / modulus);
  for (Scalar& entry : vector) entry *= factor;
  // Turning the phase rounds, and must not let an entry of equal size overtake this one.
  *largest = modulus * scale * (kIsComplex<Scalar> ? 1 + 4 * kEpsilon : 1 + 2 * kEpsilon);
  return vector;
}

template class LockedPairs<double>;
template class LockedPairs<Complex>;
template std::vector<double> normalized_vector(View<const double>, double);
template std::vector<Complex> normalized_vector(View<const Complex>, double);

}  // namespace plmr
