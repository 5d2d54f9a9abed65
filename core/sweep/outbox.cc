#include "core/sweep/outbox.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Fewer make the checker's products slow. With more, the widest gap has to do, unless it is under
// the last number of radii and so lies inside a cluster.
constexpr Index kFewestPairs = 8;
constexpr Index kMostPairs = 48;
constexpr double kRadiiInCluster = 1e4;

// Values this near are copies, whatever their residuals.
constexpr double kRelativeGap = 1e-9;

}  // namespace

template <class Scalar>
bool Outbox<Scalar>::release(const LockedPairs<Scalar>& next) {
  if (size() <= kFewestPairs) return true;
  const std::vector<Index> open = next.open_between(-kInfinity, kInfinity);
  const auto radii_from = [&](double point) {
    double least = kInfinity;
    const auto weigh = [&](const LockedPair<Scalar>& pair) {
      least = std::min(
          least, std::abs(pair.value - point) / (pair.quality.radius + 4 * pair.quality.rounding));
    };
    std::ranges::for_each(pairs_, weigh);
    for (const Index place : open) weigh(next[place]);
    return least;
  };
  Index best = 0;
  double most_radii = 0;
  const auto middle_at = [&](Index k) { return pairs_[k - 1].value / 2 + pairs_[k].value / 2; };
  for (Index k = size() - 1; k >= kFewestPairs / 2 && most_radii < least_radii_; --k) {
    const double gap = pairs_[k].value - pairs_[k - 1].value;
    const double radii =
        gap > kRelativeGap * std::abs(pairs_[k].value) ? radii_from(middle_at(k)) : 0;
    if (radii <= most_radii) continue;
    best = k;
    most_radii = radii;
  }
  const bool serves =
      most_radii >= least_radii_ || (size() > kMostPairs && most_radii >= kRadiiInCluster);
  return !serves || submit(best, middle_at(best));
}

template <class Scalar>
View<const Scalar> Outbox<Scalar>::gather(Index count) {
  if (count == 0) return {};
  const Index rows = std::ssize(pairs_.front().vector);
  if (vectors_.cols() < count) vectors_ = Block<Scalar>(rows, count + kFewestPairs / 2);
  for (Index k = 0; k < count; ++k) std::ranges::copy(pairs_[k].vector, vectors_.view().column(k));
  return vectors_.columns(0, count);
}

template <class Scalar>
bool Outbox<Scalar>::submit(Index count, double point) {
  std::vector<double> values(count);
  for (Index k = 0; k < count; ++k) values[k] = direction_ * pairs_[k].value;
  const Slice& rest = checker_.rest();
  const Cut& from = direction_ > 0 ? rest.low : rest.high;
  const Cut to = {direction_ * point, from.negatives - direction_ * rest.type * count};
  if (!(point > seam() && to.shift >= rest.low.shift && to.shift <= rest.high.shift)) return false;
  const Segment<Scalar> segment = checker_.segment(
      direction_ > 0 ? from : to, direction_ > 0 ? to : from, {values, gather(count)});
  if (!checker_.submit(segment).passed()) return false;
  pairs_.erase(pairs_.begin(), pairs_.begin() + count);
  return true;
}

template <class Scalar>
void Outbox<Scalar>::hand_over_unchecked(const LockedPairs<Scalar>& next) {
  for (const Index place : next.open_between(seam(), kInfinity)) add(next[place]);
  std::vector<Enclosed> pairs;
  pairs.reserve(pairs_.size());
  for (const LockedPair<Scalar>& pair : pairs_) {
    pairs.push_back(unchecked(pair, std::ssize(pairs), direction_));
  }
  checker_.hand_over_unchecked(pairs, gather(size()), direction_ < 0);
}

template class Outbox<double>;
template class Outbox<Complex>;

}  // namespace plmr
