#include "core/extract/convergence.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// Residuals settle at a few dozen roundings: a row's entries, and the basis vectors combined.
constexpr double kSettledRoundings = 64;

// With a few more iterations, most get down to this many.
constexpr double kFewRoundings = 8;

// In a cluster, residuals settle higher, as the locked vectors' own add up. The window keeps a
// cluster whole, so orthogonality does not need the last digits; and a pair that meets the
// tolerance but stays just short of the other demands is left to the checker.
constexpr double kClusterSlack = 32;
constexpr double kStuckSlack = 1024;

// Eight digits at the default tolerance, and fewer in proportion at a looser one.
constexpr double kLeastRelativeError = 1e-8;
constexpr double kRelativeErrorPerTolerance = 100;

// The most that a vector may lean toward one outside the window, likewise.
constexpr double kLeastAngle = 4e-7;
constexpr double kAnglePerTolerance = 4e3;
constexpr double kLargestAngle = 1e-3;

// A pair at rounding that misses the tolerance is given this many iterations to do better.
constexpr int kIterationsAtRounding = 4;

// Row weights serve until the terms' proportions have changed by this factor.
constexpr double kWeightDrift = 4;

}  // namespace

template <class Scalar>
void ConvergenceTest<Scalar>::use(const Metric& metric) {
  weights_ = metric.diagonal;
  dual_weights_ = metric.diagonal;
  for (double& weight : dual_weights_) weight = 1 / weight;
}

template <class Scalar>
std::vector<bool> ConvergenceTest<Scalar>::judge(
    std::span<const RitzPair<Scalar>> pairs, std::span<Quality> qualities,
    const std::function<Gaps(const RitzPair<Scalar>&, double)>& look_around) {
  std::vector<Stuck> stuck;
  std::vector<bool> done(pairs.size(), false);
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    Quality quality = qualities[k];
    if (quality.rounding == 0 && quality.backward_error > tolerance_) continue;
    const Gaps around = look_around(pairs[k], quality.radius);
    done[k] = accepts(pairs[k].value, quality, around);
    // Rounding the entries does not move an exact zero, but the iteration's own rounding does.
    if (std::abs(pairs[k].value) <= quality.radius) {
      quality.rounding =
          std::max(quality.rounding, std::min(kEpsilon * around.isolation, quality.radius));
    }
    if (done[k]) {
      qualities[k] = quality;
      continue;
    }

    if (pairs[k].is_mostly_inherited) quality.rounding = std::max(quality.rounding, around.blur);
    const bool good_enough =
        quality.backward_error <= tolerance_ && quality.radius <= around.clearance / 4;
    const bool has_digits = quality.radius <= allowed_error(pairs[k].value, quality) / 16;
    if (!(good_enough && has_digits && pairs[k].is_mostly_inherited) &&
        !is_at_rounding(quality, good_enough ? kStuckSlack : 1)) {
      continue;
    }
    Stuck now{pairs[k].value, quality.radius};
    for (const Stuck& before : stuck_) {
      const bool improving =
          quality.radius < before.radius / 4 && quality.radius > quality.rounding;
      if (std::abs(before.value - now.value) <= quality.margin() && !improving) {
        now = {now.value, before.radius, std::max(now.iterations, before.iterations + 1)};
      }
    }
    stuck.push_back(now);
    done[k] = now.iterations >= kIterationsAtRounding;
    if (done[k]) qualities[k] = quality;
  }
  stuck_.swap(stuck);
  return done;
}

template <class Scalar>
double ConvergenceTest<Scalar>::denominator(double value) const {
  const Problem<Scalar>& base = problem_.base();
  return accuracy_.frobenius && base.has_matrices() ? base.frobenius_norm(problem_.turn(value))
                                                    : base.magnitude(problem_.turn(value));
}

// Returns the factor that takes the stored weights to those at `value`.
template <class Scalar>
double ConvergenceTest<Scalar>::refresh_row_weights(double value) {
  std::vector<double> sizes = term_sizes(problem_.at(value), value);
  const Interval change = size_change(row_weight_sizes_, sizes);
  if (change.high < kWeightDrift * change.low) return change.high;
  row_weights_ = problem_.base().row_weights(sizes);
  row_weight_sizes_ = std::move(sizes);
  return 1;
}

template <class Scalar>
std::vector<Quality> ConvergenceTest<Scalar>::measure(std::span<const RitzPair<Scalar>> pairs,
                                                      ConstView<Scalar> vectors,
                                                      ConstView<Scalar> residuals) {
  std::vector<Quality> qualities(pairs.size());
  for (Index k = 0; k < std::ssize(pairs); ++k) {
    const auto norm = [k](View<const Scalar> block, std::span<const double> weights) {
      double square = 0;
      squared_norms<Scalar>(block.columns(k, 1), weights, {&square, 1});
      return std::sqrt(square);
    };
    const bool euclidean = dual_weights_.empty();
    const double residual = norm(residuals, {});
    const double length = euclidean ? 1 : norm(vectors, {});
    const double dual_residual =
        euclidean ? residual : norm(residuals, dual_weights_) * norm(vectors, weights_);
    const double slope = std::abs(pairs[k].slope);

    Quality& quality = qualities[k];
    quality.backward_error = residual == 0 ? 0 : residual / length / denominator(pairs[k].value);
    quality.radius = pairs[k].radius_of(dual_residual);
    if (dual_residual > 0) plain_per_dual_ = residual / length / dual_residual;
    // Far from convergence the value may be anywhere, and rounding is of no account.
    if (quality.backward_error <= std::max(tolerance_, 1e4 * kEpsilon) || row_weights_.empty() ||
        quality.radius <= 1e4 * kEpsilon * std::abs(pairs[k].value)) {
      const double factor = refresh_row_weights(pairs[k].value);
      rounding_per_slope_ = kEpsilon * factor * std::pow(norm(vectors, row_weights_), 2);
      quality.rounding = slope > 0 ? rounding_per_slope_ / slope : 0;
    }
  }
  return qualities;
}

template <class Scalar>
Quality ConvergenceTest<Scalar>::predict(const RitzPair<Scalar>& pair) const {
  return {pair.residual * plain_per_dual_ / denominator(pair.value), pair.radius(),
          pair.slope == 0 ? 0 : rounding_per_slope_ / std::abs(pair.slope)};
}

template <class Scalar>
bool ConvergenceTest<Scalar>::is_at_rounding(const Quality& quality, double slack) {
  return quality.radius <= slack * kSettledRoundings * quality.rounding;
}

template <class Scalar>
double ConvergenceTest<Scalar>::allowed_error(double value, const Quality& quality) const {
  if (accuracy_.residual_only) return kInfinity;
  const double relative = std::max(kLeastRelativeError, kRelativeErrorPerTolerance * tolerance_);
  return std::max(relative * std::abs(value), 4 * kSettledRoundings * quality.rounding);
}

template <class Scalar>
bool ConvergenceTest<Scalar>::accepts(double value, const Quality& quality,
                                      const Gaps& gaps) const {
  if (!(quality.backward_error <= tolerance_)) return false;
  if (accuracy_.residual_only) return quality.radius <= gaps.clearance / 4;
  const bool has_seams = accuracy_.seam_angle > 0;
  const double angle =
      has_seams ? accuracy_.seam_angle
                : std::clamp(kAnglePerTolerance * tolerance_, kLeastAngle, kLargestAngle);
  // The window keeps a cluster orthogonal, but cannot help with the vectors outside it.
  const double by_outside = std::max(angle * gaps.outside, kFewRoundings * quality.rounding);
  if (quality.radius > std::min(gaps.clearance / 4, by_outside)) return false;
  if (is_at_rounding(quality)) return true;

  // The error is at most the radius, and its square over the gap where there is a gap.
  const double error = allowed_error(value, quality) / 4;
  const double by_gap = gaps.spacing < kInfinity ? std::sqrt(error * gaps.spacing) : 0;
  const double by_angle = std::max(angle * (has_seams ? gaps.spacing : gaps.reach),
                                   kClusterSlack * kSettledRoundings * quality.rounding);
  return quality.radius <= std::min(std::max(error, by_gap / 10), by_angle);
}

template class ConvergenceTest<double>;
template class ConvergenceTest<Complex>;

}  // namespace plmr
