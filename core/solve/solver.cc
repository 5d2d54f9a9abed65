#include "core/solve/solver.h"

#include <algorithm>
#include <cmath>

#include "core/certify/verification.h"
#include "core/count/bins.h"
#include "core/dense/threads.h"
#include "core/solve/direct.h"
#include "core/solve/planned.h"
#include "core/solve/reduced.h"
#include "core/solve/route_taker.h"
#include "core/sweep/uncounted_sweep.h"

namespace plmr {
namespace {

template <class Scalar>
void validate_vectors(View<const Scalar> vectors, Index order, const std::string& name) {
  if (vectors.cols > 0 && vectors.rows != order) {
    throw InputError("the " + name + "s have " + std::to_string(vectors.rows) +
                     " rows, but the problem's order is " + std::to_string(order));
  }
  const auto is_finite = [](Scalar entry) { return std::isfinite(std::norm(entry)); };
  for (Index k = 0; k < vectors.cols; ++k) {
    if (std::all_of(vectors.column(k), vectors.column(k) + order, is_finite)) continue;
    throw InputError(name + " " + std::to_string(k + 1) + " has an entry that is not finite");
  }
}

bool is_at_an_end(const Selection& selection) {
  return selection.kind == Selection::Kind::kLowest || selection.kind == Selection::Kind::kHighest;
}

// Following a plan means counting, whatever is claimed in the end.
Options with_counts(Options options) {
  options.certify = true;
  return options;
}

// One call of an entry point, on the problem without the unknowns that are not there.
template <class Scalar>
class Call {
 public:
  Call(const Problem<Scalar>& problem, const Options& options, Observer& observer,
       const Aids<Scalar>& aids, Statistics& statistics)
      : options_(options),
        statistics_(statistics),
        reduced_(problem, observer),
        aids_(reduced_.shortened(aids)),
        threads_(reduced_, options.threads) {}

  // Runs `work` on a new call, and again each time that redundant rows turn up and are removed.
  template <class Work>
  static auto run(const Problem<Scalar>& problem, const Options& options, Observer& observer,
                  const Aids<Scalar>& aids, Statistics& statistics, const Work& work) {
    validate(options);
    validate_vectors(aids.start, problem.order(), "starting vector");
    validate_vectors(aids.near_null, problem.order(), "near-null vector");
    while (true) {
      Call call(problem, options, observer, aids, statistics);
      try {
        return work(call);
      } catch (const counting::SingularProblem&) {
        if (!call.reduced_.remove_redundant_rows(call.admission_->limits(1), statistics)) throw;
      }
    }
  }

  Summary solve(const Selection& selection) {
    validate(selection);
    plan_.selection = selection;
    expected_ = selection.kind == Selection::Kind::kInterval ? 0 : selection.count;
    return summarize_by_route(selection, nullptr, [&](const SolveContext<Scalar>& job) {
      if (!admission_->uses_counts)
        return sweep_uncounted(job, selection, reports_[0], admission_->limits(1), statistics_);
      Census<Scalar> census = new_census();
      if (const auto plan = solve_directly(job, *admission_, selection, census, reports_[0])) {
        return adopt(*plan);
      }
      adopt(plan_selection(job, *admission_, selection, 0, census));
      census.inverse().release();
      reduced_.on_plan(plan_);
      sweep_plan(job, *admission_, plan_, &census.counter().knowledge(), reports_, statistics_);
    });
  }

  Summary solve(const Plan& plan) {
    adopt(plan);
    return summarize([&] {
      const SolveContext<Scalar> job = admit_job(with_counts(options_));
      sweep_plan<Scalar>(job, *admission_, plan, nullptr, reports_, statistics_);
    });
  }

  Summary verify(const Selection& selection, const VectorSource<Scalar>& source) {
    validate(selection);
    expected_ = selection.kind == Selection::Kind::kInterval ? 0 : selection.count;
    return summarize_by_route(selection, &source, [&](const SolveContext<Scalar>& job) {
      Census<Scalar> census = new_census();
      adopt(plan_selection(job, *admission_, selection, 1, census));
      reduced_.on_plan(plan_);
      verify_vectors(plan_, reduced_.shortened(source), census, job.demands, reduced_, reports_[0]);
    });
  }

  Plan plan(const Selection& selection, Index slices) {
    validate(selection);
    const SolveContext<Scalar> job = admit_job(with_counts(options_));
    Census<Scalar> census = new_census();
    return reduced_.tied_to_problem(plan_selection(job, *admission_, selection, slices, census));
  }

  std::vector<Index> count_bins(std::span<const double> edges, Certificate& certificate) {
    admit_job(with_counts(options_));
    Census<Scalar> census = new_census();
    std::vector<Index> bins = count_between(edges, census.counter(), plan_);
    certificate = conclude_counts(reduced_.tied_to_problem(plan_));
    return bins;
  }

 private:
  SolveContext<Scalar> admit_job(const Options& options) {
    admission_ = admit(reduced_.problem(), options, aids_, reduced_, statistics_);
    return admitted_job(options, false);
  }

  SolveContext<Scalar> admitted_job(const Options& options, bool at_an_end) {
    admission_->require_one_window(at_an_end);
    return {reduced_.problem(), admission_->options, admission_->settings, aids_,
            reduced_,           demands_of(options)};
  }

  Census<Scalar> new_census() {
    return {reduced_.problem(), admission_->limits(1), reduced_, statistics_, admission_->windows};
  }

  void adopt(const Plan& plan) {
    plan_ = plan;
    planned_ = true;
    expected_ = 0;
    for (const Slice& slice : plan.slices) expected_ += slice.take;
  }

  // Runs `work`, which fills the reports, and sums them up even if it is cancelled.
  template <class Work>
  Summary summarize(const Work& work) {
    Summary summary;
    try {
      work();
    } catch (const Cancelled&) {
      summary.cancelled = true;
      reports_[0].reasons.emplace_back("the job was cancelled");
    }
    const std::vector<std::string> removed = reduced_.notes();
    plan_.notes.insert(plan_.notes.begin(), removed.begin(), removed.end());
    const Evidence evidence = options_.certify && planned_ ? Evidence::kCounts : Evidence::kNone;
    summary.certificate = conclude(plan_, expected_, reports_, evidence, demands_of(options_));
    return summary;
  }

  // Goes without factorizations where that is the better route, and otherwise runs `by_counts`.
  template <class Work>
  Summary summarize_by_route(const Selection& selection, const VectorSource<Scalar>* given,
                             const Work& by_counts) {
    std::optional<VectorSource<Scalar>> shortened;
    if (given) shortened = reduced_.shortened(*given);
    RouteTaker<Scalar> taker(reduced_.problem(), selection, options_, aids_,
                             shortened ? &*shortened : nullptr, reduced_, statistics_);
    std::optional<Certificate> certificate;
    Summary summary = summarize([&] {
      if ((certificate = taker.if_better(reports_[0].notes))) return;
      admission_ = admit(reduced_.problem(), options_, aids_, reduced_, statistics_);
      if (!admission_->fits_limit() && (certificate = taker.if_possible(reports_[0].notes))) return;
      by_counts(admitted_job(options_, is_at_an_end(selection)));
    });
    if (!certificate) return summary;
    const std::vector<std::string> removed = reduced_.notes();
    certificate->notes.insert(certificate->notes.begin(), removed.begin(), removed.end());
    return {std::move(*certificate), {}};
  }

  const Options& options_;
  Statistics& statistics_;
  Reduced<Scalar> reduced_;
  Aids<Scalar> aids_;
  KernelThreads threads_;
  std::optional<Admission> admission_;
  Plan plan_;
  bool planned_ = false;
  Index expected_ = 0;
  std::vector<Report> reports_ = std::vector<Report>(1);
};

template <class Scalar, class Work>
Summary run_timed(const Problem<Scalar>& problem, const Options& options, Observer& observer,
                  const Aids<Scalar>& aids, const Work& work) {
  Statistics statistics;
  double seconds = 0;
  Summary summary;
  {
    const Stopwatch stopwatch(seconds);
    summary = Call<Scalar>::run(problem, options, observer, aids, statistics, work);
  }
  summary.statistics = statistics;
  summary.statistics.seconds = seconds;
  return summary;
}

}  // namespace

template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
              Observer& observer, const Aids<Scalar>& aids) {
  return run_timed(problem, options, observer, aids,
                   [&](Call<Scalar>& call) { return call.solve(selection); });
}

template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Plan& plan, const Options& options,
              Observer& observer, const Aids<Scalar>& aids) {
  validate(plan, problem.order());
  if (plan.fingerprint != 0 && plan.fingerprint != problem.fingerprint()) {
    throw InputError("the plan was made for another problem: make it again for this one");
  }
  return run_timed(problem, options, observer, aids,
                   [&](Call<Scalar>& call) { return call.solve(plan); });
}

template <class Scalar>
Summary verify(const Problem<Scalar>& problem, const Selection& selection,
               const VectorSource<Scalar>& vectors, const Options& options, Observer& observer) {
  return run_timed<Scalar>(problem, with_counts(options), observer, {},
                           [&](Call<Scalar>& call) { return call.verify(selection, vectors); });
}

template <class Scalar>
Plan plan(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
          Index slices, Context& context, Statistics& statistics) {
  ContextObserver observer(context);
  return Call<Scalar>::run(problem, options, observer, {}, statistics,
                           [&](Call<Scalar>& call) { return call.plan(selection, slices); });
}

template <class Scalar>
std::vector<Index> count_bins(const Problem<Scalar>& problem, std::span<const double> edges,
                              const Options& options, Context& context, Statistics& statistics,
                              Certificate& certificate) {
  ContextObserver observer(context);
  return Call<Scalar>::run(problem, options, observer, {}, statistics,
                           [&](Call<Scalar>& call) { return call.count_bins(edges, certificate); });
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE(Scalar)                                                                 \
  template Summary solve(const Problem<Scalar>&, const Selection&, const Options&, Observer&,    \
                         const Aids<Scalar>&);                                                   \
  template Summary solve(const Problem<Scalar>&, const Plan&, const Options&, Observer&,         \
                         const Aids<Scalar>&);                                                   \
  template Summary verify(const Problem<Scalar>&, const Selection&, const VectorSource<Scalar>&, \
                          const Options&, Observer&);                                            \
  template Plan plan(const Problem<Scalar>&, const Selection&, const Options&, Index, Context&,  \
                     Statistics&);                                                               \
  template std::vector<Index> count_bins(const Problem<Scalar>&, std::span<const double>,        \
                                         const Options&, Context&, Statistics&, Certificate&);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
