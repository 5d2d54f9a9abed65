#include "core/sweep/shift_placer.h"

#include <algorithm>
#include <cmath>

#include "core/extract/extraction.h"
#include "core/sweep/shift_rule.h"

namespace plmr {
namespace {

// Factorizations spent on placing one shift before iterating there anyway.
constexpr int kMostPlacements = 32;

// Interpolating the counts is quick where the density is even. After this many tries it is not.
constexpr int kMostInterpolations = 3;

// Distances of a shift from the one Ritz value that it serves, as shares of the spacing.
constexpr double kBesideTarget = 1e-6;
constexpr double kFarFromTarget = 1e-4;

// Nearer than this to an eigenvalue, a solve is mostly rounding.
constexpr double kLeastRoundings = 1e3;

// Cuts often lie evenly about an eigenvalue, and a shift should not land on it.
constexpr double kNearHalf = 0.47;

// An exact zero eigenvalue would draw the shift down into underflow. This share of the slice's
// size still leaves room for spectra of forty orders of magnitude.
constexpr double kFinestShare = 1e-50;

}  // namespace

template <class Scalar>
ShiftPlacer<Scalar>::ShiftPlacer(WindowInverse<Scalar>& inverse, Tally<Scalar>& tally,
                                 Bplmr<Scalar>& engine)
    : inverse_(inverse),
      tally_(tally),
      engine_(engine),
      finest_(kFinestShare * std::max(std::abs(passed()), std::abs(tally.ahead().back().point))) {}

template <class Scalar>
auto ShiftPlacer<Scalar>::count_at(double point) -> std::optional<Entry> {
  const std::optional<Index> negatives = inverse_.count_negatives(point);
  return negatives ? tally_.record(point, *negatives) : std::nullopt;
}

// Moves the point a little where its count is not to be trusted.
template <class Scalar>
auto ShiftPlacer<Scalar>::count_near(double& point) -> std::optional<Entry> {
  if (std::abs(point) < finest_) point = std::copysign(finest_, point);
  const double low = std::max(passed(), 2 * point - tally_.ahead().back().point);
  std::optional<Entry> entry = count_at(point);
  for (const double nudge : {1e-4, 2e-3, 3e-2, 0.4}) {
    if (entry || tally_.is_closed()) break;
    point -= nudge * (point - low);
    entry = count_at(point);
  }
  return entry;
}

template <class Scalar>
double ShiftPlacer<Scalar>::ahead(Index lead, Index spare) {
  const Index most_pending = 2 * lead + spare;
  const std::vector<double> open = tally_.open_values();
  std::vector<double> behind = engine_.locked().values();
  if (!open.empty()) std::erase_if(behind, [&](double value) { return value >= open.front(); });

  double shift = shift_among(open, lead, behind).value_or(kInfinity);
  double boldness = 1;
  Index last_pending = 0;
  int unchanged = 0;
  for (int attempt = 0; attempt < kMostPlacements && !tally_.is_closed(); ++attempt) {
    const auto too_far = [&](const Entry& entry) { return tally_.missing(entry) > most_pending; };
    const Entry bound = *std::find_if(tally_.ahead().begin(), tally_.ahead().end() - 1, too_far);
    const bool guided = !open.empty() && open.front() > passed() && open.front() < bound.point;
    if (!(shift > passed() && shift < bound.point) || attempt > 0) {
      const double low = guided ? open.front() : passed();
      const double share =
          boldness * double(lead) / double(std::max<Index>(tally_.missing(bound), 1));
      shift = attempt <= kMostInterpolations
                  ? low + std::min(share, kNearHalf) * (bound.point - low)
                  : bisector({low, bound.point});
    }
    const std::optional<Entry> entry = count_near(shift);
    if (!entry) break;
    const Index pending = tally_.missing(*entry);
    tally_.advance();
    if (pending > most_pending) {
      // Pulling back gains nothing where the eigenvalues are all one cluster.
      if (pending == last_pending && (guided || ++unchanged > 2 * kMostInterpolations)) break;
      boldness = pending == last_pending ? boldness / 8 : 1;
      last_pending = pending;
    } else if (pending > 0 || guided) {
      break;
    } else {
      boldness = std::max(4 * boldness, 4.0);
    }
  }
  return shift;
}

template <class Scalar>
double ShiftPlacer<Scalar>::halfway() {
  double shift = bisector({passed(), tally_.ahead().front().point});
  count_near(shift);
  return shift;
}

template <class Scalar>
double ShiftPlacer<Scalar>::as_published() {
  std::vector<double> found = engine_.locked().values();
  std::erase_if(found, [&](double value) { return value >= tally_.ahead().back().point; });
  const double shift = std::max(published_shift(found).value_or(passed()), passed());
  if (shift > passed()) count_at(shift);
  return shift;
}

template <class Scalar>
std::optional<double> ShiftPlacer<Scalar>::beside_target(double present) {
  const RitzPair<Scalar>& target = engine_.active().front();
  std::vector<double> values = engine_.open_values();
  for (const double locked : engine_.locked().values()) values.push_back(locked);
  // The nearest is the target itself, and the next may be a copy of it.
  double spacing = kLeastRoundings * engine_.convergence().predict(target).rounding / kBesideTarget;
  for (const Index k : nearest_values(values, target.value, -kInfinity, 3)) {
    spacing = std::max(spacing, std::abs(values[k] - target.value));
  }
  spacing = std::max(spacing, finest_ / kBesideTarget);
  const double shift = target.value + kBesideTarget * spacing;
  const bool is_near = std::abs(target.value - present) < kFarFromTarget * spacing;
  if (is_near || !(shift > passed() && shift < tally_.ahead().back().point)) return std::nullopt;
  count_at(shift);
  tally_.advance();
  return shift;
}

template class ShiftPlacer<double>;
template class ShiftPlacer<Complex>;

}  // namespace plmr
