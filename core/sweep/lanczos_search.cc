#include "core/sweep/lanczos_search.h"

#include <algorithm>
#include <cmath>

#include "core/extract/extraction.h"
#include "core/function/outward.h"
#include "core/problem/rayleigh.h"

namespace plmr {
namespace {

// Two vectors that S has purified have a cosine of up to the product of their angles.
constexpr double kLargestAngle = 3e-4;

// The recurrence's estimates go on falling below this, but the vectors do not improve.
constexpr double kLeastAngle = kEpsilon / 2;

// Ritz values within this many radii will be one group for the checker.
constexpr double kGroupRadii = 1e3;

// After the checker has objected.
constexpr double kStricter = 1e-3;
constexpr int kMostPolishings = 2;

// Below this tolerance the recurrence's own rounding always shows.
constexpr double kTightTolerance = 1e-13;
constexpr double kTightStrictness = 0.03;

// Steps with all in sight converged but some missing, before the block widens; and by how many.
constexpr int kPatience = 3;
constexpr Index kMostWidening = 16;

// Without a mass the checker's radius is of first order, and keeps a reserve.
constexpr double kShareRootWithoutMass = 0.1;

LanczosShape shape_of(Index block, Index wanted, Index rows, bool both_sides) {
  const Index converging = (both_sides ? 2 : 1) * wanted;
  return {std::min(block, rows), wanted,
          std::min(converging + std::max({converging, 7 * block, Index(20)}), rows)};
}

// A solve reads the factor once for the whole block, but a wider block needs more solves in all.
// From a disk that pass costs far more.
Index block_for(Index wanted, Index order, bool complex, const FactorCost& cost) {
  const double entries = double(cost.entries) / double(order);
  if (cost.disk_bytes > 0) return wanted < 3 ? 4 : 16;
  if (entries < 16 || wanted < 3) return 2;
  return entries < 150 || wanted < (complex ? 60 : 12) ? 4 : 8;
}

template <class Scalar>
LanczosShape held(LanczosShape shape, const Linearization<Scalar>& form, Census<Scalar>& census) {
  census.inverse().memory().hold(form.parts() * shape.columns(), "the Lanczos iteration");
  return shape;
}

}  // namespace

Index lanczos_columns(Index wanted, Index order, Index parts, bool both_sides, bool complex,
                      const FactorCost& cost) {
  const LanczosShape shape =
      shape_of(block_for(wanted, order, complex, cost), wanted, parts * order, both_sides);
  return parts * (shape.columns() + 2 * shape.block) + wanted + 24;
}

template <class Scalar>
LanczosSearch<Scalar>::LanczosSearch(const SolveContext<Scalar>& job, Census<Scalar>& census,
                                     const Linearization<Scalar>& form, Focus focus, Index wanted,
                                     bool refined_solves, Index number)
    : job_(job),
      census_(census),
      form_(form),
      both_sides_(!form.has_mass() && focus.side != 0 && census.inverse().shift() == focus.target),
      number_(number),
      shift_(census.inverse().shift().value()),
      precision_(census.inverse().factorization().precision()),
      share_root_(kShareRootWithoutMass),
      lanczos_(census.inverse(), form, focus,
               held(shape_of(block_for(wanted, job.problem.order(), kIsComplex<Scalar>,
                                       job.settings.factor),
                             wanted, form.rows(), both_sides_),
                    form, census),
               refined_solves, job.settings.accuracy.tolerance, job.options.seed) {
  job.observer.on_shift(number, shift_);
  start_from_guesses(focus);
  if (!form.has_mass()) return;
  const double share =
      std::abs(census.counter().terms().definite_share(census.counter().slopes(0)));
  share_root_ = share > 0 ? std::sqrt(share) : 0.5;
}

template <class Scalar>
void LanczosSearch<Scalar>::start_from_guesses(Focus focus) {
  const View<const Scalar> start = job_.aids.start;
  if (start.cols == 0) return;
  // A quadratic's vector has a value on each side of a bound.
  const Interval range = form_.has_mass() || focus.side == 0 ? kWholeLine
                         : focus.side > 0                    ? Interval{focus.target, kInfinity}
                                                             : Interval{-kInfinity, focus.target};
  const std::vector<double> all = rayleigh_functionals(job_.problem, start, range, shift_);
  std::vector<double> distances = all;
  std::vector<double> values;
  for (double& distance : distances) distance = focus.distance(distance);
  std::vector<View<const Scalar>> guesses;
  const LanczosShape& shape = lanczos_.shape();
  const Index most = std::min(shape.wanted + shape.block, shape.basis - shape.block);
  for (const Index k : nearest_values(distances, 0, -kInfinity, most)) {
    guesses.push_back(start.columns(k, 1));
    values.push_back(all[k]);
  }
  if (guesses.empty()) return;
  if (form_.has_mass()) return lanczos_.start_from(guesses);
  lanczos_.start_near(guesses, values);
}

template <class Scalar>
bool LanczosSearch<Scalar>::step() {
  const LanczosShape& shape = lanczos_.shape();
  if (++steps_ > 80 + 12 * shape.wanted / shape.block) return false;
  polished_.reset();
  job_.observer.on_stage(Stage::kIterating, 0);
  if (!lanczos_.step()) return false;
  if (job_.options.history) report_history();
  return true;
}

template <class Scalar>
void LanczosSearch<Scalar>::report_history() const {
  std::vector<Residual> residuals;
  for (const RitzValue& ritz : ritz_values()) {
    if (std::ssize(residuals) == lanczos_.shape().wanted) break;
    residuals.push_back({number_, census_.statistics().iterations, shift_, ritz.value,
                         ritz.radius / radius_per_backward_error(ritz.value)});
  }
  job_.observer.on_residuals(residuals);
}

// |T| / |T'|
template <class Scalar>
double LanczosSearch<Scalar>::radius_per_backward_error(double value) const {
  double slope = 0;
  for (const Term<Scalar>& term : job_.problem.terms()) {
    slope += std::abs(term.function.evaluate(value).slope) * term.action->norm();
  }
  return job_.problem.magnitude(value) / slope;
}

template <class Scalar>
double LanczosSearch<Scalar>::radius_for_tolerance(double value) const {
  return (form_.has_mass() ? 0.7 : 0.2) * job_.settings.accuracy.tolerance *
         radius_per_backward_error(value);
}

// What the checker will ask: the tolerance, radius^2 / gap for the digits, and the seams' angle.
template <class Scalar>
double LanczosSearch<Scalar>::allowed_radius(const RitzValue& ritz, Interval cuts,
                                             Interval seams) const {
  double gap = std::min(ritz.value - cuts.low, cuts.high - ritz.value);
  for (const RitzValue& other : ritz_values()) {
    const double distance = std::abs(other.value - ritz.value);
    if (distance > kGroupRadii * ritz.radius) gap = std::min(gap, distance);
  }
  const double error = job_.demands.relative_error *
                       std::max(std::abs(ritz.value), 1e-2 * std::abs(ritz.value - shift_));
  const double for_digits = std::min(std::max(std::sqrt(error * gap / 16), error / 4), gap / 8);
  const double for_seams =
      job_.demands.cosine / 2 * std::min(ritz.value - seams.low, seams.high - ritz.value);
  const bool is_tight = job_.settings.accuracy.tolerance < kTightTolerance;
  return (is_tight ? kTightStrictness : strictness_) *
         std::min(radius_for_tolerance(ritz.value), share_root_ * std::min(for_digits, for_seams));
}

template <class Scalar>
bool LanczosSearch<Scalar>::have_converged(Interval cuts, Interval seams) const {
  return std::ranges::all_of(ritz_values(), [&](const RitzValue& ritz) {
    return !contains(cuts, ritz.value) || ritz.angle <= kLeastAngle ||
           (ritz.angle <= kLargestAngle && ritz.radius <= allowed_radius(ritz, cuts, seams));
  });
}

template <class Scalar>
void LanczosSearch<Scalar>::reshape(Index block, Index wanted) {
  lanczos_.reshape(held(shape_of(block, wanted, form_.rows(), both_sides_), form_, census_));
}

// The basis grows only if it must, as that copies it.
template <class Scalar>
void LanczosSearch<Scalar>::want(Index count) {
  LanczosShape shape = lanczos_.shape();
  if (count + 5 * shape.block > shape.basis) return reshape(shape.block, count);
  shape.wanted = count;
  lanczos_.reshape(shape);
}

template <class Scalar>
bool LanczosSearch<Scalar>::fill(Interval cuts, Interval seams, Index count) {
  want(count);
  for (int waited = 0;;) {
    const Index inside = std::ranges::count_if(
        ritz_values(), [&](const RitzValue& ritz) { return contains(cuts, ritz.value); });
    const bool settled = inside > 0 && have_converged(cuts, seams);
    if (settled && inside >= count) return inside == count;
    waited = settled ? waited + 1 : 0;
    if (waited == kPatience) {
      reshape(std::min(block() + std::min(count - inside, kMostWidening), count + 1), count);
      waited = -kPatience;
    }
    if (!step()) return false;
  }
}

template <class Scalar>
Candidates<Scalar> LanczosSearch<Scalar>::candidates(Interval cuts) {
  values_.clear();
  const View<const Scalar> vectors = lanczos_.vectors([&](const RitzValue& ritz) {
    if (contains(cuts, ritz.value)) values_.push_back(ritz.value);
    return contains(cuts, ritz.value);
  });
  return {values_, vectors};
}

template <class Scalar>
Examination LanczosSearch<Scalar>::present(
    Interval cuts, Interval seams,
    const std::function<Examination(const Candidates<Scalar>&)>& examine) {
  job_.observer.on_stage(Stage::kChecking, 0);
  Candidates<Scalar> pairs = candidates(cuts);
  Examination examination;
  const bool may_polish = job_.problem.is_linear();
  if (job_.settings.accuracy.tolerance >= kTightTolerance || !may_polish) {
    examination = examine(pairs);
    if (examination.passed()) return examination;
    ++census_.statistics().repairs;
    strictness_ = kStricter;
    if (!fill(cuts, seams, pairs.size())) return examination;
    pairs = candidates(cuts);
  }
  if (!may_polish) return examine(pairs);
  census_.inverse().memory().hold(lanczos_.shape().columns() + pairs.size(),
                                  "the Lanczos iteration");
  polished_.emplace(census_.inverse(), form_.type(), cuts, pairs);
  for (int round = 0; round < kMostPolishings; ++round) {
    census_.inverse().factor(shift_, precision_);
    polished_->step();
    examination = examine(polished_->candidates());
    if (examination.passed()) break;
  }
  return examination;
}

template <class Scalar>
std::vector<Enclosed> LanczosSearch<Scalar>::converged_pairs(Index most,
                                                             View<const Scalar>& vectors) {
  std::vector<Enclosed> pairs;
  bool unbroken = true;
  vectors = lanczos_.vectors([&](const RitzValue& ritz) {
    const double allowed = radius_for_tolerance(ritz.value);
    unbroken = unbroken && std::ssize(pairs) < most && ritz.radius <= allowed &&
               ritz.angle <= kLargestAngle;
    if (!unbroken) return false;
    pairs.push_back({.column = std::ssize(pairs),
                     .value = ritz.value,
                     .error = ritz.radius + kEpsilon * radius_per_backward_error(ritz.value),
                     .backward_error = job_.settings.accuracy.tolerance * ritz.radius / allowed,
                     .slope = 1});
    return true;
  });
  std::ranges::sort(pairs, {}, &Enclosed::value);
  return pairs;
}

template class LanczosSearch<double>;
template class LanczosSearch<Complex>;

}  // namespace plmr
