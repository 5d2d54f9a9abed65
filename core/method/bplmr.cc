#include "core/method/bplmr.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/extract/extraction.h"

namespace plmr {
namespace {

// Pairs locked together must be this orthogonal; eigenvectors of a nonlinear problem need only be
// independent. One that fails waits an iteration, in which it is deflated.
constexpr double kLargestLinearOverlap = 1e-7;
constexpr double kLargestNonlinearOverlap = 1e-2;

// Deflation can fail where the functions bend, and a pair found twice would stand in for another.
constexpr double kLargestLockedOverlap = 0.1;

// After this many iterations without a converged pair, even a small cluster is sorted out.
constexpr int kSlowIterations = 4;

// Tolerances below this leave no room for the rounding that an implicit basis adds.
constexpr double kTightTolerance = 1e-12;

constexpr int kLargestGrownDepth = 256;

template <class Scalar>
std::vector<double> values_of(std::span<const RitzPair<Scalar>> pairs) {
  std::vector<double> values;
  values.reserve(pairs.size());
  for (const auto& pair : pairs) values.push_back(pair.value);
  return values;
}

}  // namespace

template <class Scalar>
Bplmr<Scalar>::Bplmr(const OrientedProblem<Scalar>& problem, const Bounds& stretch,
                     const Settings& settings, std::uint64_t seed, Context& context,
                     Statistics& statistics)
    : problem_(problem),
      stretch_(stretch),
      usual_settings_(settings),
      settings_(settings),
      seed_(seed * 0x9E3779B97F4A7C15ULL),
      statistics_(statistics),
      metrics_(problem),
      space_(problem.base(), ~seed_, statistics),
      expansion_(problem, space_, context, statistics),
      projected_(problem, space_, stretch_),
      convergence_(problem, settings.accuracy),
      krylov_(settings.allows_krylov()),
      depth_(settings.depth) {
  space_.reserve(std::min(settings.basis() + settings.group, problem.order()), settings.block);
  if (settings.accuracy.tolerance < kTightTolerance) space_.orthogonalize_explicitly();
}

template <class Scalar>
std::vector<double> Bplmr<Scalar>::iterate(const Aim& aim) {
  ++statistics_.iterations;
  sought_ = {aim.frontier, aim.cuts.high};
  expand();                                                               // lines 4 and 5
  std::vector<RitzPair<Scalar>> candidates = rayleigh_ritz(aim);          // line 6
  std::vector<RitzPair<Scalar>> pairs = pick_promising(candidates, aim);  // line 7
  if (settings_.refine) refine(pairs, aim);                               // lines 8 and 9
  find_shared_residuals(pairs, aim);
  const std::vector<Quality> qualities = assess(pairs);
  if (coarsen_scale(pairs, qualities, aim)) return {};
  return lock_converged(std::move(pairs), qualities, aim);  // line 10
}

template <class Scalar>
void Bplmr<Scalar>::use(const Preconditioner<Scalar>& preconditioner, double shift,
                        const Effort& effort) {
  settings_ = with_effort(usual_settings_, effort);
  expansion_.use(preconditioner, shift, settings_.exact);
  shift_ = shift;
  follow_scale();
}

// The projections' slope is not good enough to normalize by, where the metric spans many orders.
template <class Scalar>
std::vector<Scalar> Bplmr<Scalar>::scaled_vector(ConstView<Scalar> vector, double value,
                                                 View<Scalar> spare) {
  double slope = 0;
  problem_.apply_derivative(vector, {&value, 1}, spare);
  column_dots<Scalar>(vector, spare, {&slope, 1});
  std::vector<Scalar> scaled(vector.rows);
  const double factor = 1 / std::sqrt(std::abs(slope));
  scale_columns<Scalar>(vector, {&factor, 1}, {scaled.data(), vector.rows, 1, vector.rows});
  return scaled;
}

template <class Scalar>
void Bplmr<Scalar>::add_fresh_vectors(Index count, int steps) {
  count = std::min(count, problem_.order());
  if (shared_) can_restart_ = false;  // they are still to be formed, from the whole space
  make_room(count * std::max(steps, 1));
  expansion_.add_fresh_vectors(count, steps, ++seed_);
}

template <class Scalar>
void Bplmr<Scalar>::add_vectors(ConstView<Scalar> vectors) {
  make_room(vectors.cols);
  space_.absorb(vectors, true);
}

template <class Scalar>
void Bplmr<Scalar>::expand() {
  if (shared_) {
    const Index count = shared_->size();
    reserve_columns(2 * count);
    shared_->form(residuals_.columns(0, count), vectors_.columns(0, 2 * count), statistics_);
    make_room(count);
    expansion_.add_solutions(residuals_.columns(0, count));
    return;
  }
  if (drifted_) reproject();
  const Index count = std::ssize(active_);
  if (count == 0) return;
  if (settings_.depth_growth == 1) depth_ = settings_.depth;
  make_room(count * depth_);
  expansion_.add_krylov_space(vectors_.columns(0, count), values_of<Scalar>(active_),
                              residuals_.columns(0, count), depth_, settings_.stabilize);
  depth_ = std::min(depth_ * settings_.depth_growth, std::max(kLargestGrownDepth, settings_.depth));
}

template <class Scalar>
void Bplmr<Scalar>::find_shared_residuals(const std::vector<RitzPair<Scalar>>& pairs,
                                          const Aim& aim) {
  shared_.reset();
  if (!krylov_) return;
  const Stopwatch stopwatch(statistics_.projected_seconds);
  shared_ = SharedResiduals<Scalar>::find(problem_, space_, projected_, settings_.widest_block());
  krylov_ = shared_ && !drifted_ && std::ranges::all_of(pairs, [&](const auto& pair) {
              return shared_->serves(pair) || looks_converged(pair, aim);
            });
  if (!krylov_) shared_.reset();
}

template <class Scalar>
Gaps Bplmr<Scalar>::gaps(const RitzPair<Scalar>& pair, double radius, const Aim& aim) const {
  return look_around(pair.value, radius, projected_.estimates(), locked_, aim, shift_,
                     settings_.behind);
}

template <class Scalar>
bool Bplmr<Scalar>::looks_converged(const RitzPair<Scalar>& pair, const Aim& aim) const {
  const Quality quality = convergence_.predict(pair);
  return quality.backward_error <= convergence_.tolerance() &&
         convergence_.accepts(pair.value, quality, gaps(pair, quality.radius, aim));
}

// Shared residuals spare forming the pairs' own, until they are near enough to be locked.
template <class Scalar>
std::vector<Quality> Bplmr<Scalar>::assess(std::vector<RitzPair<Scalar>>& pairs) {
  if (!shared_ || locked_.size() == 0) return form_residuals(pairs);
  const auto far =
      std::stable_partition(pairs.begin(), pairs.end(), [&](const RitzPair<Scalar>& pair) {
        return !(convergence_.predict(pair).backward_error > convergence_.tolerance());
      });
  // Before a measurement changes the predictions: these must stay above the tolerance.
  std::vector<Quality> qualities;
  for (const auto& pair : std::span(far, pairs.end())) {
    qualities.push_back(convergence_.predict(pair));
    qualities.back().rounding = 0;
  }
  const std::vector<Quality> measured = form_residuals({pairs.begin(), far});
  qualities.insert(qualities.begin(), measured.begin(), measured.end());
  return qualities;
}

template <class Scalar>
std::vector<RitzPair<Scalar>> Bplmr<Scalar>::rayleigh_ritz(const Aim& aim) {
  const Stopwatch stopwatch(statistics_.projected_seconds);
  const Index size = space_.dimension();
  previous_ =
      settings_.keep_directions ? coordinates_of<Scalar>(active_, size) : Matrix<Scalar>(size, 0);
  pad_rows(locked_.coordinates(), size);
  const std::size_t centre = projected_.was_strained() ? 0 : (active_.size() - 1) / 2;
  const double point = active_.empty() || aim.searching ? shift_ : active_[centre].value;
  projected_.linearize(point, locked_.coordinates(), locked_.values());
  can_restart_ = true;

  // The paper's r: (m + 2) q / 3 for a deep block, and its own rule for a single vector.
  Index count = std::max(3 * aim.block, ((depth_ + 2) * aim.block + 2) / 3);
  if (settings_.few_candidates && settings_.block == 1) {
    count = std::min(depth_ + 1, std::max(5, (depth_ + 2) / 2));
  }
  if (!settings_.filter) count = 2 * aim.block;
  rough_values_ = projected_.estimates();
  std::vector<Index> places = nearest_values(rough_values_, aim.focus, aim.least, size);

  const Index too_many = iterations_without_lock_ >= kSlowIterations ? 2 : aim.block + 1;
  const auto [first, end] = first_cluster(rough_values_, places, count, too_many, last_rounding_);
  places.resize(std::min(std::max(count, end), std::ssize(places)));
  for (const Index place : places) rough_values_[place] = kInfinity;
  std::vector<RitzPair<Scalar>> pairs = projected_.solve(places, aim.block);
  if (end > first && !settings_.refine) {
    reserve_columns(end - first);
    sort_out_cluster(problem_, space_, projected_, std::span(pairs).subspan(first, end - first),
                     vectors_.columns(0, end - first), residuals_.columns(0, end - first));
  }
  return pairs;
}

// The pairs that look converged, and a block of the others.
template <class Scalar>
std::vector<RitzPair<Scalar>> Bplmr<Scalar>::pick_promising(
    std::vector<RitzPair<Scalar>> candidates, const Aim& aim) {
  const Stopwatch stopwatch(statistics_.projected_seconds);
  std::vector<RitzPair<Scalar>> picked;
  std::vector<RitzPair<Scalar>> others;
  for (auto& pair : candidates) {
    (looks_converged(pair, aim) ? picked : others).push_back(std::move(pair));
  }
  // The paper's block shrinks as its pairs converge.
  const Index block = aim.block - (settings_.lookahead == 0 ? std::ssize(picked) : 0);
  const Index promising = settings_.filter && !aim.searching ? 2 * aim.block : std::ssize(others);
  const std::vector<Index> places = promising_pairs(others, promising, std::max<Index>(block, 1));
  passed_over_.clear();
  for (Index k = 0; k < std::ssize(others); ++k) {
    (std::ranges::binary_search(places, k) ? picked : passed_over_).push_back(std::move(others[k]));
  }
  return picked;
}

template <class Scalar>
void Bplmr<Scalar>::refine(std::vector<RitzPair<Scalar>>& pairs, const Aim& aim) {
  if (pairs.empty()) return;
  const std::vector<Matrix<Scalar>> images = space_.exact_images();
  const Stopwatch stopwatch(statistics_.projected_seconds);
  refine_pairs(problem_, projected_, images, locked_.coordinates(), pairs,
               settings_.refined_stays_near || aim.searching);
}

template <class Scalar>
void Bplmr<Scalar>::reserve_columns(Index count) {
  if (vectors_.cols() >= count) return;
  vectors_ = Block<Scalar>(problem_.order(), 2 * count);
  residuals_ = Block<Scalar>(problem_.order(), 2 * count);
}

template <class Scalar>
std::vector<Quality> Bplmr<Scalar>::form_residuals(std::span<RitzPair<Scalar>> pairs) {
  const Index count = std::ssize(pairs);
  if (count == 0) return {};
  reserve_columns(count);
  const View<Scalar> vectors = vectors_.columns(0, count);
  const View<Scalar> residuals = residuals_.columns(0, count);
  space_.combine(coordinates_of<Scalar>(pairs, space_.dimension()), vectors);
  const Stopwatch stopwatch(statistics_.sparse_seconds);
  problem_.apply(vectors, values_of<Scalar>(pairs), residuals);
  std::vector<Quality> qualities = convergence_.measure(pairs, vectors, residuals);

  // Near convergence, a Newton step on x* T x takes the projections' rounding out of the value.
  for (Index k = 0; k < count; ++k) {
    if (qualities[k].rounding == 0) continue;
    const View<Scalar> vector = vectors.columns(k, 1);
    const View<Scalar> residual = residuals.columns(k, 1);
    double form = 0;
    column_dots<Scalar>(vector, residual, {&form, 1});
    const double step = -form / pairs[k].slope;
    const double value = pairs[k].value + step;
    if (!(value >= stretch_.bounds.low && value <= stretch_.bounds.high)) continue;
    pairs[k].value = value;
    if (std::abs(step) < qualities[k].radius / 100) continue;
    drifted_ |=
        std::abs(step) > qualities[k].radius / 4 && !convergence_.is_at_rounding(qualities[k]);
    problem_.apply(vector, {&value, 1}, residual);
    qualities[k] = convergence_.measure({&pairs[k], 1}, vector, residual)[0];
  }
  return qualities;
}

template <class Scalar>
std::vector<double> Bplmr<Scalar>::lock_converged(std::vector<RitzPair<Scalar>> pairs,
                                                  std::vector<Quality> qualities, const Aim& aim) {
  const Stopwatch stopwatch(statistics_.projected_seconds);
  const double largest_overlap =
      problem_.base().is_linear() ? kLargestLinearOverlap : kLargestNonlinearOverlap;
  const std::vector<bool> done = convergence_.judge(
      pairs, qualities,
      [&](const RitzPair<Scalar>& pair, double radius) { return gaps(pair, radius, aim); });
  std::vector<RitzPair<Scalar>> converged;
  std::vector<Index> open;
  std::vector<LockedPair<Scalar>> fresh;
  for (Index k = 0; k < std::ssize(pairs); ++k) {
    const RitzPair<Scalar>& pair = pairs[k];
    if (qualities[k].rounding > 0) last_rounding_ = qualities[k].rounding;
    const auto repeats = [&](const auto& other) {
      return !(projected_.deflation().overlap(pair, other) <= largest_overlap);
    };
    // A value on a bound was put there for want of a Rayleigh functional.
    const bool is_root =
        pair.slope != 0 && pair.value > stretch_.bounds.low && pair.value < stretch_.bounds.high;
    if (!done[k] || !is_root || std::ranges::any_of(converged, repeats) ||
        !(projected_.deflation().overlap_with_locked(pair) <= kLargestLockedOverlap)) {
      open.push_back(k);
      continue;
    }
    converged.push_back(pair);
    fresh.push_back({pair.value, pair.slope, qualities[k],
                     scaled_vector(vectors_.columns(k, 1), pair.value, residuals_.columns(k, 1))});
  }
  for (std::size_t k = 0; k < fresh.size(); ++k) {
    locked_.insert(std::move(fresh[k]), converged[k].coordinates);
  }

  active_.clear();
  qualities_.clear();
  for (const Index k : open) {
    const Index place = std::ssize(active_);
    if (place == aim.block) {
      passed_over_.push_back(std::move(pairs[k]));
      continue;
    }
    if (place != k && !shared_) {
      copy<Scalar>(vectors_.columns(k, 1), vectors_.columns(place, 1));
      copy<Scalar>(residuals_.columns(k, 1), residuals_.columns(place, 1));
    }
    active_.push_back(std::move(pairs[k]));
    qualities_.push_back(qualities[k]);
  }
  iterations_without_lock_ = converged.empty() ? iterations_without_lock_ + 1 : 0;
  if (!converged.empty()) depth_ = settings_.depth;
  return values_of<Scalar>(converged);
}

template <class Scalar>
std::vector<double> Bplmr<Scalar>::open_values() const {
  std::vector<double> values = rough_values_;
  for (const auto& pair : passed_over_) values.push_back(pair.value);
  for (const auto& pair : active_) values.push_back(pair.value);
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(values);
  return values;
}

template class Bplmr<double>;
template class Bplmr<Complex>;

}  // namespace plmr
