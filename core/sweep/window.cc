#include "core/sweep/window.h"

#include <algorithm>

namespace plmr {
namespace {

// Steps of inverse iteration that bring the nearest eigenvectors out of a random start.
constexpr int kStartSteps = 3;

Settings with_seams(Settings settings, double angle) {
  settings.accuracy.seam_angle = angle;
  return settings;
}

}  // namespace

template <class Scalar>
Window<Scalar>::Window(const SolveContext<Scalar>& job, const OrientedProblem<Scalar>& problem,
                       Interval range, const Bounds& bounds, double seam_angle, Index number,
                       ShiftedInverse<Scalar>& exact)
    : job_(job),
      problem_(problem),
      number_(number),
      statistics_(exact.statistics()),
      memory_(exact.memory()),
      inverse_(job, problem.direction(), exact),
      engine_(problem, bounds, with_seams(job.settings, seam_angle), job.options.seed, job.observer,
              exact.statistics()),
      warm_start_(problem, job.aids.start, bounds.bounds, std::clamp(0.0, range.low, range.high)) {}

template <class Scalar>
void Window<Scalar>::move_to(double shift, const Effort& effort, bool single_precision) {
  shift_ = shift;
  effort_ = effort;
  inverse_.move_to(shift, single_precision);
  engine_.use(inverse_, shift, effort);
  job_.observer.on_shift(number_, problem_.turn(shift));

  const Settings& settings = engine_.settings();
  Index wanted = settings.block - std::ssize(engine_.active());
  wanted -= hand_over_start_vectors();
  // Without look-ahead, each group starts from random vectors, as in the paper.
  if (settings.lookahead == 0 && wanted > 0) engine_.add_fresh_vectors(wanted, 0);
  if (engine_.dimension() <= engine_.locked().size())
    engine_.add_fresh_vectors(wanted, kStartSteps);
}

template <class Scalar>
std::vector<double> Window<Scalar>::iterate(const Aim& aim, Index waiting) {
  job_.observer.poll();
  job_.observer.on_stage(Stage::kIterating, 0);
  memory_.hold(columns() + waiting, "a cluster of eigenvalues");
  hand_over_start_vectors();
  std::vector<double> locked = engine_.iterate(aim);
  if (!job_.options.history) return locked;

  std::vector<Residual> residuals;
  const auto add = [&](double value, const Quality& quality) {
    residuals.push_back({number_, statistics_.iterations, problem_.turn(shift_),
                         problem_.turn(value), quality.backward_error});
  };
  for (Index k = 0; k < engine_.locked().size(); ++k) {
    const LockedPair<Scalar>& pair = engine_.locked()[k];
    if (!pair.settled && std::ranges::count(locked, pair.value) > 0) add(pair.value, pair.quality);
  }
  for (std::size_t k = 0; k < engine_.active().size(); ++k) {
    add(engine_.active()[k].value, engine_.active_qualities()[k]);
  }
  job_.observer.on_residuals(residuals);
  return locked;
}

// A cluster stays in the window whole.
template <class Scalar>
Index Window<Scalar>::columns() const {
  return engine_.dimension() + std::ssize(engine_.locked().open_between(-kInfinity, kInfinity));
}

template <class Scalar>
Index Window<Scalar>::hand_over_start_vectors() {
  const LockedPairs<Scalar>& locked = engine_.locked();
  const double front =
      locked.size() == 0 ? shift_ : std::max(shift_, locked[locked.size() - 1].value);
  const Settings& settings = engine_.settings();
  return warm_start_.hand_over(engine_, front, 2 * (settings.block + settings.lookahead / 2) + 1);
}

template <class Scalar>
bool Window<Scalar>::can_afford(const Effort& effort) const {
  return memory_.can_hold(with_effort(job_.settings, effort).vectors(problem_.term_count()));
}

template class Window<double>;
template class Window<Complex>;

}  // namespace plmr
