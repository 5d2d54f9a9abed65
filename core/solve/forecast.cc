#include <algorithm>

#include "core/messages.h"
#include "core/problem/reduction.h"
#include "core/solve/direct.h"
#include "core/solve/route.h"
#include "core/solve/solver.h"
#include "core/sweep/krylov_sweep.h"
#include "core/sweep/stride.h"

namespace plmr {
namespace {

// Measured on the benchmarks: solves for each eigenvalue, and counts that find the k-th.
constexpr Index kLinearSolves = 3;
constexpr Index kNonlinearSolves = 9;
constexpr Index kStartingSolves = 40;
constexpr Index kPlanningCounts = 10;

std::string storage_in_words(FactorStorage storage) {
  if (storage == FactorStorage::kMpi) return "shared among MPI ranks";
  return storage == FactorStorage::kDisk ? "on disk" : "in memory";
}

Forecast forecast_of(const UnfactoredRoute& route, const Options& options) {
  using enum PreconditionerKind;
  const bool is_plain = route.kind == kNone;
  const std::string search = is_plain && route.outlook.has_diagonal_mass ? "Lanczos"
                             : is_plain                                  ? "block Davidson"
                             : route.kind == kMultigrid ? "block Davidson with multigrid"
                             : route.kind == kDiagonal  ? "block Davidson with the diagonal"
                                                       : "block Davidson with an incomplete factor";
  Forecast result = {
      .route = search + (options.certify ? ", then the random test" : ", and no certificate") +
               "; no exact factorization",
      .bytes = route.bytes,
      .solves = is_plain ? 0 : Index(route.products)};
  if (!route.note.empty()) result.notes.push_back(route.note);
  return result;
}

// What a sweep of many eigenvalues takes at each shift.
struct Pace {
  Index eigenvalues = 0;
  Index solves = 0;
};

template <class Scalar>
Pace pace_of_sweep(const Problem<Scalar>& problem, const Admission& admission) {
  const bool linear = problem.is_linear();
  const Stride stride({.order = problem.order(),
                       .passes = linear ? 2 : 1 + std::ssize(problem.terms()),
                       .complex = kIsComplex<Scalar>,
                       .hermitian = linear,
                       .factor = admission.factor},
                      problem.order() / 2);
  if (allow_krylov_runs(admission.settings) && stride.fits()) {
    return {2 * stride.behind(), stride.columns_for(stride.behind())};
  }
  const Index group = admission.settings.group;
  return {group, group * (linear ? kLinearSolves : kNonlinearSolves)};
}

}  // namespace

template <class Scalar>
Forecast forecast(const Problem<Scalar>& problem, const Selection& selection,
                  const Options& options, Context& context) {
  validate(selection);
  const auto reduction = problem.reduction();
  const Problem<Scalar>& reduced = reduction ? reduction->problem() : problem;
  Statistics statistics;
  RouteQuestion question{selection, options};
  if (const auto route = choose_route(reduced, question, context, statistics))
    return forecast_of(*route, options);
  const Admission admission = admit<Scalar>(reduced, options, {}, context, statistics);
  question.counts_refused = !admission.fits_limit();
  if (question.counts_refused) {
    if (const auto route = choose_route(reduced, question, context, statistics))
      return forecast_of(*route, options);
  }
  const bool is_interval = selection.kind == Selection::Kind::kInterval;
  const Index count = is_interval ? 0 : selection.count;
  Forecast result = {
      .bytes = std::size_t(admission.windows) * admission.window_bytes(),
      .factor_flops = admission.factor.flops,
      .factor_entries = admission.factor.entries,
      .solves = kStartingSolves + (reduced.is_linear() ? kLinearSolves : kNonlinearSolves) * count,
      .notes = admission.notes()};
  if (reduction)
    result.notes.insert(result.notes.begin(), reduction->notes().begin(), reduction->notes().end());
  const std::string factor = "; exact factorizations " + storage_in_words(admission.storage);
  if (!admission.uses_counts) {
    result.route = "a moving window with an approximate inverse, and no certificate";
  } else if (const Index columns = direct_columns(reduced, selection, admission); columns > 0) {
    result.route =
        (options.certify ? "Lanczos at one shift, then inertia counts" : "Lanczos at one shift") +
        factor;
    result.bytes = admission.factor.peak_bytes +
                   std::max(admission.vector_bytes, std::size_t(columns) * admission.column_bytes);
    result.factorizations = !options.certify ? 1 : selection.kind == Selection::Kind::kNear ? 3 : 2;
  } else {
    result.route = "inertia counts, then a moving window" + factor;
    const Pace pace = pace_of_sweep(reduced, admission);
    const Index shifts = (count + pace.eigenvalues - 1) / pace.eigenvalues;
    result.factorizations = is_interval ? 3 : kPlanningCounts + shifts;
    result.solves = kStartingSolves + count * pace.solves / pace.eigenvalues;
    if (is_interval) {
      result.notes.push_back(
          "the number of eigenvalues is not known yet: add one factorization for every " +
          std::to_string(pace.eigenvalues) + " of them, and a few solves for each");
    }
  }
  return result;
}

template <class Scalar>
std::size_t job_bytes(const Problem<Scalar>& problem, const Options& options, Context& context) {
  const auto reduction = problem.reduction();
  Statistics statistics;
  const Admission admission =
      admit<Scalar>(reduction ? reduction->problem() : problem, options, {}, context, statistics);
  return std::size_t(admission.windows) * admission.window_bytes();
}

template Forecast forecast(const Problem<double>&, const Selection&, const Options&, Context&);
template Forecast forecast(const Problem<Complex>&, const Selection&, const Options&, Context&);
template std::size_t job_bytes(const Problem<double>&, const Options&, Context&);
template std::size_t job_bytes(const Problem<Complex>&, const Options&, Context&);

}  // namespace plmr
