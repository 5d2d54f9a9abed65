#include "core/method/unfactored/davidson.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/method/unfactored/end_space.h"

namespace plmr {
namespace {

// Multigrid takes eight columns in the time of one.
constexpr Index kWidth = 8;

// Pairs beyond those sought: some are iterated on when the block has room, and more are kept.
constexpr Index kIteratedGuards = 2;
constexpr Index kKeptGuards = 6;

constexpr Index kBlocksBetweenRestarts = 2;

Index capacity_for(Index count) {
  return count + count / 4 + kKeptGuards + (1 + kBlocksBetweenRestarts) * kWidth;
}

template <class Scalar>
void take_all(View<const Scalar> vectors, EndSpace<Scalar>& space) {
  for (Index first = 0; first < vectors.cols; first += kWidth) {
    const Index count = std::min(kWidth, vectors.cols - first);
    space.reserve(space.size() + count);
    copy<Scalar>(vectors.columns(first, count), space.vacant(count));
    space.take(count);
  }
}

// What is known of the Ritz pair in one place.
struct Progress {
  bool converged = false;
  double value = kInfinity;  // when it was last looked at
  double residual = kInfinity;
  double best_residual = kInfinity;
  int idle_steps = 0;  // since that fell by a tenth
};

template <class Scalar>
class Davidson {
 public:
  Davidson(const SpectrumEnd<Scalar>& end, const Goal& goal, EndInverse<Scalar>& inverse,
           Allowance& allowance)
      : end_(end),
        goal_(goal),
        inverse_(inverse),
        allowance_(allowance),
        space_(end, capacity_for(goal.wanted), kWidth, allowance.statistics),
        count_(goal.wanted) {}

  bool run(View<const Scalar> start, EndPairs<Scalar>& pairs) {
    count_ = std::max(count_, pairs.count());
    space_.reserve(capacity_for(count_));
    take_all(pairs.view(), space_);
    ritz_.values = std::move(pairs.values);
    pairs = {};
    take_all(start, space_);
    bool done = false;
    while (true) {
      allowance_.context.poll();
      find_ritz_pairs();
      std::vector<Index> active = choose_active();
      done = active.empty() && confirm();
      if (done || allowance_.products_left <= 0) break;
      if (active.empty()) continue;
      inverse_.follow(ritz_.values);
      if (space_.size() + std::ssize(active) > space_.capacity()) restart();
      expand(active);
    }
    const double next = count_ < std::ssize(ritz_.values) ? ritz_.values[count_] : kInfinity;
    ritz_.values.resize(count_);
    pairs = {std::move(ritz_.values), space_.vectors(ritz_.coordinates.leftCols(count_)), next};
    return done;
  }

 private:
  void add_random(Index count) {
    space_.reserve(space_.size() + count);
    fill_random(allowance_.next_seed(), space_.vacant(count));
    inverse_.apply_roughly(space_.vacant(count));
    if (space_.take(count) > 0) return;
    fill_random(allowance_.next_seed(), space_.vacant(count));
    if (space_.take(count) == 0) throw InputError("the matrix that lambda multiplies is singular");
  }

  void find_ritz_pairs() {
    while (true) {
      const Index least = std::min(end_.order(), count_ + kIteratedGuards);
      while (space_.size() < least) add_random(std::min(kWidth, least - space_.size()));
      ritz_ = space_.ritz_pairs(count_ + count_ / 4 + kKeptGuards, ritz_.values);
      const Index count = std::min(end_.order(), goal_.count(ritz_.values));
      // Rough values show false clusters, so only converged ones may ask for more room.
      if (count > count_ && !all_converged(goal_.wanted)) break;
      if (count <= std::exchange(count_, count)) break;
      if (space_.capacity() < capacity_for(count_) - kWidth) space_.reserve(capacity_for(count_));
    }
    progress_.resize(ritz_.values.size());
    for (std::size_t i = 0; i < progress_.size(); ++i) {
      // Another eigenvalue has come in below.
      const double fall = progress_[i].value - ritz_.values[i];
      if (fall > progress_[i].residual + goal_.noise) progress_[i] = {};
    }
  }

  bool all_converged(Index count) const {
    return std::ssize(progress_) >= count &&
           std::all_of(progress_.begin(), progress_.begin() + count,
                       [](const Progress& progress) { return progress.converged; });
  }

  std::vector<Index> choose_active() const {
    std::vector<Index> active;
    if (all_converged(std::min(count_ + 1, end_.order()))) return active;
    const Index candidates = std::min(count_ + kIteratedGuards, std::ssize(progress_));
    for (Index i = 0; i < candidates && std::ssize(active) < kWidth; ++i) {
      if (i >= count_ || !progress_[i].converged) active.push_back(i);
    }
    return active;
  }

  // Puts r = F(value) x for these pairs in the vacant columns, and judges them.
  View<Scalar> find_residuals(const std::vector<Index>& places) {
    const Index count = std::ssize(places);
    const View<Scalar> vectors = space_.combine(pick_columns(ritz_.coordinates, places));
    const View<Scalar> residuals = space_.vacant(count);
    std::vector<double> values;
    values.reserve(places.size());
    for (const Index i : places) values.push_back(ritz_.values[i]);
    {
      const Stopwatch stopwatch(allowance_.statistics.sparse_seconds);
      end_.apply(vectors, values, residuals);
    }
    allowance_.products_left -= static_cast<double>(count);
    const Stopwatch stopwatch(allowance_.statistics.dense_seconds);
    weigh_by_mass();
    std::vector<double> lengths(count), errors(count), weighted(count);
    squared_norms<Scalar>(vectors, {}, lengths);
    squared_norms<Scalar>(residuals, {}, errors);
    squared_norms<Scalar>(residuals, inverse_mass_, weighted);
    for (Index k = 0; k < count; ++k) {
      errors[k] = std::sqrt(errors[k] / lengths[k]) / end_.magnitude(values[k]);
      judge(places[k], std::isnan(errors[k]) ? 0 : errors[k], std::sqrt(weighted[k]));
    }
    if (allowance_.on_iteration) allowance_.on_iteration(inverse_.shift(), values, errors);
    return residuals;
  }

  void weigh_by_mass() {
    if (end_.is_linear() && !inverse_mass_.empty()) return;
    inverse_mass_ = end_.diagonal(end_.descents(ritz_.values[count_ - 1]));
    for (double& entry : inverse_mass_) entry = entry == 0 ? 0 : 1 / std::abs(entry);
  }

  void judge(Index i, double backward_error, double residual) {
    constexpr double kNearRounding = 1e-13;
    constexpr int kPatience = 8;
    Progress& progress = progress_[i];
    progress.value = ritz_.values[i];
    progress.residual = residual;
    progress.idle_steps = residual < 0.9 * progress.best_residual ? 0 : progress.idle_steps + 1;
    if (progress.idle_steps == 0) progress.best_residual = residual;
    if (i >= count_) {  // only places the random test
      const double gap = ritz_.values[i] - ritz_.values[count_ - 1];
      progress.converged = residual <= std::max(gap, goal_.noise) ||
                           backward_error <= goal_.tolerance ||
                           progress.value >= end_.domain().high;
    } else {
      progress.converged = (backward_error <= 0.9 * goal_.tolerance || i >= goal_.wanted) &&
                           residual <= goal_.residual_for_bound(ritz_.values, count_, i);
    }
    const bool is_stuck = progress.idle_steps >= kPatience;
    const bool is_outside =
        !(progress.value > end_.domain().low && progress.value < end_.domain().high);
    progress.converged |=
        backward_error <= kEpsilon || (is_stuck && backward_error <= kNearRounding) ||
        (is_outside && progress.idle_steps >= 10 * kPatience) || space_.size() == end_.order();
    is_stale_ |=
        progress.idle_steps % kPatience == kPatience / 2 && backward_error <= 1e3 * kNearRounding;
  }

  // Pairs are judged at different times, and mix afterwards if their values are close.
  bool confirm() {
    Matrix<Scalar> coordinates = ritz_.coordinates;
    space_.restart(coordinates);
    space_.refresh();
    ritz_ = space_.ritz_pairs(coordinates.cols(), ritz_.values);
    previous_.resize(0, 0);
    for (Index first = 0; first < count_; first += kWidth) {
      std::vector<Index> places(std::min(kWidth, count_ - first));
      std::iota(places.begin(), places.end(), first);
      find_residuals(places);
    }
    return all_converged(count_);
  }

  void restart() {
    Matrix<Scalar> kept = ritz_.coordinates;
    pad_rows(previous_, space_.size());
    append_columns(kept, previous_);
    ritz_.coordinates = product(space_.restart(kept), ritz_.coordinates);
    if (std::exchange(is_stale_, false)) space_.refresh();
    space_.reserve(space_.size() + kWidth);
  }

  // V = [V, M^-1 F(value) x]
  void expand(const std::vector<Index>& active) {
    ++allowance_.statistics.iterations;
    const View<Scalar> residuals = find_residuals(active);
    previous_ = pick_columns(ritz_.coordinates, active);
    if (space_.size() == end_.order()) return;
    inverse_.apply_roughly(residuals);
    if (space_.take(residuals.cols) == 0) add_random(1);
  }

  const SpectrumEnd<Scalar>& end_;
  const Goal& goal_;
  EndInverse<Scalar>& inverse_;
  Allowance& allowance_;
  EndSpace<Scalar> space_;
  Index count_;  // of pairs sought
  EndRitzPairs<Scalar> ritz_;
  Matrix<Scalar> previous_;  // the coordinates of the last iteration's active vectors
  std::vector<Progress> progress_;
  std::vector<double> inverse_mass_;
  bool is_stale_ = false;  // the projections' rounding may be what holds a pair back
};

}  // namespace

Index davidson_columns(Index wanted) { return capacity_for(wanted) + kWidth + 1; }

template <class Scalar>
bool davidson(const SpectrumEnd<Scalar>& end, const Goal& goal, EndInverse<Scalar>& inverse,
              ConstView<Scalar> start, Allowance& allowance, EndPairs<Scalar>& pairs) {
  return Davidson<Scalar>(end, goal, inverse, allowance).run(start, pairs);
}

template <class Scalar>
EndPairs<Scalar> rayleigh_ritz(const SpectrumEnd<Scalar>& end, ConstView<Scalar> vectors,
                               Statistics& statistics) {
  EndSpace<Scalar> space(end, vectors.cols, std::min(kWidth, vectors.cols), statistics);
  take_all(vectors, space);
  if (space.size() == 0) return {};
  EndRitzPairs<Scalar> ritz = space.ritz_pairs(space.size(), {});
  return {std::move(ritz.values), space.vectors(ritz.coordinates)};
}

template bool davidson(const SpectrumEnd<double>&, const Goal&, EndInverse<double>&,
                       ConstView<double>, Allowance&, EndPairs<double>&);
template bool davidson(const SpectrumEnd<Complex>&, const Goal&, EndInverse<Complex>&,
                       ConstView<Complex>, Allowance&, EndPairs<Complex>&);
template EndPairs<double> rayleigh_ritz(const SpectrumEnd<double>&, ConstView<double>, Statistics&);
template EndPairs<Complex> rayleigh_ritz(const SpectrumEnd<Complex>&, ConstView<Complex>,
                                         Statistics&);

}  // namespace plmr
