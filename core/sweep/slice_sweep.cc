#include "core/sweep/slice_sweep.h"

#include <algorithm>

#include "core/count/polynomial_survey.h"
#include "core/subspace/linearization.h"
#include "core/sweep/bisecting_sweep.h"
#include "core/sweep/counted_sweep.h"
#include "core/sweep/krylov_sweep.h"
#include "core/sweep/rigid_modes.h"

namespace plmr {
namespace {

// The window's vectors are no better than their rounding. They need this many roundings between
// eigenvalues to be orthogonal, or without a mass to be told apart.
constexpr double kWindowRoundingsWithMass = 1e7;
constexpr double kWindowRoundingsWithoutMass = 1e4;

// The window computes the unwanted eigenvalues that it meets first. So many are a cluster.
constexpr Index kMostSkipped = 16;

template <class Scalar>
bool is_too_stiff(const Slice& slice, Census<Scalar>& census) {
  const double spacing = (slice.high.shift - slice.low.shift) / double(slice.count());
  const double roundings =
      has_mass(census.problem(), slice) ? kWindowRoundingsWithMass : kWindowRoundingsWithoutMass;
  const auto& counts = census.counter().knowledge().counts;
  return std::ranges::all_of(std::array{slice.low, slice.high}, [&](const Cut& cut) {
    const auto found = counts.find(cut.shift);
    return found != counts.end() && (found->second.precision == Precision::kExtended ||
                                     roundings * found->second.rounding > spacing);
  });
}

template <class Scalar>
bool suits_one_shift(const SolveContext<Scalar>& job, const Slice& slice, Census<Scalar>& census) {
  return slice.take <= job.settings.most_for_lanczos / 2 &&
         Linearization<Scalar>::of(slice.type, slice.domain, census);
}

}  // namespace

template <class Scalar>
void sweep_slice(const SolveContext<Scalar>& job, const Assignment& assignment,
                 Census<Scalar>& census, Recount recount, Report& report) {
  const Slice& slice = assignment.slice;
  if (slice.take == 0) return;
  if (counting::holds_rigid_modes(slice, census.counter()))
    return sweep_rigid_modes(job, assignment, census, report);
  const auto is_extreme = [&](const Cut& cut) { return cut.negatives % job.problem.order() == 0; };
  if (job.settings.extreme && !is_extreme(slice.low) && !is_extreme(slice.high) &&
      slice.first_index == 0) {
    throw InputError(
        "LOBPCG finds eigenvalues at an end of the spectrum, and these are inside it: use the "
        "method bplmr");
  }
  SliceChecker<Scalar> checker(assignment, census, job.demands, job.observer, report);
  checker.recount(recount);
  const auto bisect = [&](Index count) {
    sweep_by_bisection(job, census, checker, count, assignment.number, report);
  };
  if (checker.is_done()) return;
  if (job.settings.most_for_lanczos > 0 &&
      (suits_one_shift(job, slice, census) || is_too_stiff(slice, census))) {
    return bisect(slice.take);
  }
  // A window cannot take a few copies out of a cluster.
  if (slice.count() - slice.take > kMostSkipped + 2 * slice.take) return bisect(slice.take);
  if (slice.skip > kMostSkipped + slice.take / 16) bisect(1);
  if (!checker.is_done() && allow_krylov_runs(job.settings) && slice.take >= kFewestForKrylovRuns &&
      job.aids.start.cols == 0) {
    sweep_with_krylov_runs(job, census, checker, assignment.number, report);
  }

  // Where the window keeps failing, bisection takes twice as much each time.
  for (Index share = 1; !checker.is_done();) {
    const Index before = checker.rest().take;
    const Index troubled = sweep_with_window(job, census, checker, assignment.number, report);
    if (checker.is_done()) break;
    share = before - checker.rest().take > 4 * share + 16 ? 1 : 2 * share;
    ++census.statistics().repairs;
    bisect(std::max(troubled, share));
  }
}

template void sweep_slice(const SolveContext<double>&, const Assignment&, Census<double>&, Recount,
                          Report&);
template void sweep_slice(const SolveContext<Complex>&, const Assignment&, Census<Complex>&,
                          Recount, Report&);

}  // namespace plmr
