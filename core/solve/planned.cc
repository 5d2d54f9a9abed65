#include "core/solve/planned.h"

#include <algorithm>
#include <atomic>

#include "core/count/planner.h"
#include "core/dense/threads.h"
#include "core/sweep/relay.h"
#include "core/sweep/slice_sweep.h"

namespace plmr {
namespace {

// The checked values of a slice, for the planner.
template <class Scalar>
std::vector<double> values_of(const Slice& slice, const SolveContext<Scalar>& job,
                              Census<Scalar>& census) {
  const Options plain = {.tolerance = std::clamp(job.options.tolerance, 1e-12, 1e-10),
                         .seed = job.options.seed,
                         .factor = FactorStorage::kMemory};
  const Aids<Scalar> no_aids;
  const Settings settings =
      admit(job.problem, plain, no_aids, job.observer, census.statistics()).settings;
  ValueCollector collector(job.observer);
  Report report;
  sweep_slice<Scalar>({job.problem, plain, settings, no_aids, collector, demands_of(plain)},
                      {slice}, census, Recount::kNone, report);
  return collector.values;
}

bool joins_above(const Plan& plan, Index number) {
  const Slice& slice = plan.slices[number];
  const auto takes_any = [](const Slice& later) { return later.take > 0; };
  if (std::any_of(plan.slices.begin() + number + 1, plan.slices.end(), takes_any)) return true;
  if (!plan.selection) return false;
  if (plan.selection->kind != Selection::Kind::kInterval) {
    return slice.first_index + slice.take < plan.selection->count;
  }
  // Another job may have the rest. A cut that the planner has drawn in from an end has room too.
  return slice.high.shift < std::min(plan.interval.high, plan.selection->interval.high);
}

}  // namespace

template <class Scalar>
Plan plan_selection(const SolveContext<Scalar>& job, const Admission& admission,
                    const Selection& selection, Index slices, Census<Scalar>& census) {
  const bool one_window = job.settings.shift_rule == ShiftRule::kPublished;
  const PlanOptions options = {admission.windows, slices == 0 && one_window ? 1 : slices,
                               [&](const Slice& slice) { return values_of(slice, job, census); }};
  Plan plan = make_plan(selection, job.problem.domain(), options, census.counter());
  for (const std::string& note : admission.notes()) plan.notes.push_back(note);
  return plan;
}

template <class Scalar>
void sweep_plan(const SolveContext<Scalar>& job, const Admission& admission, const Plan& plan,
                const counting::Knowledge* known, std::vector<Report>& reports,
                Statistics& statistics) {
  const Index count = std::ssize(plan.slices);
  const Index busy =
      std::ranges::count_if(plan.slices, [](const Slice& one) { return one.take > 0; });
  const int tasks = int(std::clamp<Index>(busy, 1, admission.windows));
  const FactorLimits limits = admission.limits(tasks);
  const Recount recount = known != nullptr        ? Recount::kNone
                          : plan.fingerprint != 0 ? Recount::kCuts
                                                  : Recount::kCutsAndType;
  const std::size_t first_report = reports.size();
  reports.resize(first_report + count);
  std::vector<Statistics> work(count);
  SharedObserver shared(job.observer, statistics, work);
  const SolveContext<Scalar> own = {job.problem, job.options, job.settings,
                                    job.aids,    shared,      job.demands};
  std::atomic<bool> cancelled = false;
  job.observer.run_parallel(count, tasks, [&](Index number) {
    try {
      const KernelThreads threads(shared, limits.threads);
      Census<Scalar> census(job.problem, limits, shared, work[number]);
      if (known != nullptr) census.counter().knowledge() = *known;
      sweep_slice(own, {plan.slices[number], number, joins_above(plan, number), plan.selection},
                  census, recount, reports[first_report + number]);
    } catch (const Cancelled&) {
      // Held back, so that it cannot hide the failure that caused it.
      cancelled = true;
    } catch (...) {
      shared.fail();
      throw;
    }
  });
  for (const Statistics& part : work) statistics += part;
  if (cancelled) throw Cancelled();
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                                \
  template Plan plan_selection(const SolveContext<Scalar>&, const Admission&, const Selection&, \
                               Index, Census<Scalar>&);                                         \
  template void sweep_plan(const SolveContext<Scalar>&, const Admission&, const Plan&,          \
                           const counting::Knowledge*, std::vector<Report>&, Statistics&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
