#include "core/sweep/lanczos_search.h"

#include <algorithm>
#include <cmath>

#include "core/extract/extraction.h"
#include "core/function/outward.h"
#include "core/problem/rayleigh.h"

namespace plmr {
namespace {

// After the checker has objected.
constexpr double kStricter = 1e-3;
constexpr int kMostPolishings = 2;

// Steps with all in sight converged but some missing, before the block widens; and by how many.
constexpr int kPatience = 3;
constexpr Index kMostWidening = 16;

// Longer columns cost more to hold and to orthogonalize, so fewer are spare.
LanczosShape shape_of(Index block, Index wanted, Index order, Index parts, bool both_sides) {
  const Index rows = parts * order;
  const Index converging = (both_sides ? 2 : 1) * wanted;
  return {std::min(block, rows), wanted,
          std::min(converging + std::max({converging / parts, 7 * block, Index(20)}), rows)};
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
      shape_of(block_for(wanted, order, complex, cost), wanted, order, parts, both_sides);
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
      test_(job, census, form.has_mass()),
      lanczos_(census.inverse(), form, focus,
               held(shape_of(block_for(wanted, job.problem.order(), kIsComplex<Scalar>,
                                       job.settings.factor),
                             wanted, job.problem.order(), form.parts(), both_sides_),
                    form, census),
               refined_solves, job.settings.accuracy.tolerance, job.options.seed) {
  job.observer.on_shift(number, shift_);
  start_from_guesses(focus);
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
    residuals.push_back(
        {number_, census_.statistics().iterations, shift_, ritz.value, test_.backward_error(ritz)});
  }
  job_.observer.on_residuals(residuals);
}

template <class Scalar>
bool LanczosSearch<Scalar>::have_converged(Interval cuts, Interval seams) const {
  return std::ranges::all_of(ritz_values(), [&](const RitzValue& ritz) {
    return !contains(cuts, ritz.value) || test_.passes(ritz, ritz_values(), shift_, cuts, seams);
  });
}

template <class Scalar>
void LanczosSearch<Scalar>::reshape(Index block, Index wanted) {
  lanczos_.reshape(held(shape_of(block, wanted, job_.problem.order(), form_.parts(), both_sides_),
                        form_, census_));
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
  if (!test_.is_tight() || !may_polish) {
    examination = examine(pairs);
    if (examination.passed()) return examination;
    ++census_.statistics().repairs;
    test_.tighten(kStricter);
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
    unbroken = unbroken && std::ssize(pairs) < most && test_.meets_tolerance(ritz);
    if (!unbroken) return false;
    pairs.push_back({.column = std::ssize(pairs),
                     .value = ritz.value,
                     .error = ritz.radius + test_.rounding(ritz.value),
                     .backward_error = test_.backward_error(ritz),
                     .slope = 1});
    return true;
  });
  std::ranges::sort(pairs, {}, &Enclosed::value);
  return pairs;
}

template class LanczosSearch<double>;
template class LanczosSearch<Complex>;

}  // namespace plmr
