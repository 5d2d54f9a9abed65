#include "core/sweep/ritz_test.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Two vectors that S has purified have a cosine of up to the product of their angles.
constexpr double kLargestAngle = 3e-4;

// The recurrence's estimates go on falling below this, but the vectors do not improve.
constexpr double kLeastAngle = kEpsilon / 2;

// Ritz values within this many radii will be one group for the checker.
constexpr double kGroupRadii = 1e3;

constexpr double kTightTolerance = 1e-13;
constexpr double kTightStrictness = 0.03;

// Without a mass the checker's radius is of first order, and keeps a reserve.
constexpr double kShareRootWithoutMass = 0.1;

}  // namespace

template <class Scalar>
RitzTest<Scalar>::RitzTest(const SolveContext<Scalar>& job, Census<Scalar>& census, bool has_mass)
    : job_(job), has_mass_(has_mass), share_root_(kShareRootWithoutMass) {
  if (!has_mass) return;
  const double share =
      std::abs(census.counter().terms().definite_share(census.counter().slopes(0)));
  share_root_ = share > 0 ? std::sqrt(share) : 0.5;
}

// |T| / |T'|
template <class Scalar>
double RitzTest<Scalar>::radius_per_backward_error(double value) const {
  double slope = 0;
  for (const Term<Scalar>& term : job_.problem.terms()) {
    slope += std::abs(term.function.evaluate(value).slope) * term.action->norm();
  }
  return job_.problem.magnitude(value) / slope;
}

template <class Scalar>
double RitzTest<Scalar>::radius_for_tolerance(double value) const {
  return (has_mass_ ? 0.7 : 0.2) * job_.settings.accuracy.tolerance *
         radius_per_backward_error(value);
}

template <class Scalar>
double RitzTest<Scalar>::backward_error(const RitzValue& ritz) const {
  return ritz.radius / radius_per_backward_error(ritz.value);
}

template <class Scalar>
bool RitzTest<Scalar>::meets_tolerance(const RitzValue& ritz) const {
  return ritz.angle <= kLargestAngle && ritz.radius <= radius_for_tolerance(ritz.value);
}

template <class Scalar>
bool RitzTest<Scalar>::is_tight() const {
  return job_.settings.accuracy.tolerance < kTightTolerance;
}

// What the checker will ask: the tolerance, radius^2 / gap for the digits, and the seams' angle.
template <class Scalar>
bool RitzTest<Scalar>::passes(const RitzValue& ritz, std::span<const RitzValue> all, double shift,
                              Interval cuts, Interval seams) const {
  if (ritz.angle <= kLeastAngle) return true;
  if (!(ritz.angle <= kLargestAngle)) return false;
  double gap = std::min(ritz.value - cuts.low, cuts.high - ritz.value);
  for (const RitzValue& other : all) {
    const double distance = std::abs(other.value - ritz.value);
    if (distance > kGroupRadii * ritz.radius) gap = std::min(gap, distance);
  }
  const double error = job_.demands.relative_error *
                       std::max(std::abs(ritz.value), 1e-2 * std::abs(ritz.value - shift));
  const double for_digits = std::min(std::max(std::sqrt(error * gap / 16), error / 4), gap / 8);
  const double for_seams =
      job_.demands.cosine / 2 * std::min(ritz.value - seams.low, seams.high - ritz.value);
  const double allowed =
      std::min(radius_for_tolerance(ritz.value), share_root_ * std::min(for_digits, for_seams));
  return ritz.radius <= (is_tight() ? kTightStrictness : strictness_) * allowed;
}

template class RitzTest<double>;
template class RitzTest<Complex>;

}  // namespace plmr
