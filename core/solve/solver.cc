#include "core/solve/solver.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>

#include "core/count/planner.h"
#include "core/messages.h"
#include "core/solve/counted_sweep.h"
#include "core/solve/uncounted_sweep.h"

namespace plmr {
namespace {

// Passes the slices' reports on one at a time, and stops all slices when one fails.
class SharedObserver final : public Observer {
 public:
  explicit SharedObserver(Observer& observer) : observer_(observer) {}

  void fail() { failed_ = true; }
  bool keep_going() override { return !failed_ && observer_.keep_going(); }

  void on_eigenpair(const Eigenpair& pair) override {
    const std::scoped_lock lock(mutex_);
    observer_.on_eigenpair(pair);
  }
  void on_checkpoint(Index slice, const Slice& rest) override {
    const std::scoped_lock lock(mutex_);
    observer_.on_checkpoint(slice, rest);
  }
  void on_shift(Index slice, double shift) override {
    const std::scoped_lock lock(mutex_);
    observer_.on_shift(slice, shift);
  }
  void on_residuals(std::span<const Residual> residuals) override {
    const std::scoped_lock lock(mutex_);
    observer_.on_residuals(residuals);
  }

 private:
  Observer& observer_;
  std::mutex mutex_;
  std::atomic<bool> failed_ = false;
};

class ValueCollector final : public Observer {
 public:
  explicit ValueCollector(Context& context) : context_(context) {}
  bool keep_going() override { return context_.keep_going(); }
  void on_eigenpair(const Eigenpair& pair) override { values.push_back(pair.value); }

  std::vector<double> values;

 private:
  Context& context_;
};

// Counts come free with an exact preconditioner, so they guide even a job that claims nothing.
template <class Scalar>
bool uses_counts(const Options& options, const Aids<Scalar>& aids) {
  return options.certify || is_exact(options, aids);
}

template <class Scalar>
Settings settings_for(const Problem<Scalar>& problem, const Options& options,
                      const Aids<Scalar>& aids, Context& context, Statistics& statistics) {
  Traits traits{problem.order(),
                kIsComplex<Scalar>,
                problem.is_linear() && aids.start.cols == 0,
                is_exact(options, aids),
                {}};
  if (uses_counts(options, aids)) traits.factor = problem.analysis(context, statistics)->cost();
  return choose_settings(options, traits);
}

struct WindowBytes {
  std::size_t factor = 0;
  std::size_t rest = 0;
};

template <class Scalar>
WindowBytes window_bytes(const Problem<Scalar>& problem, const Options& options,
                         const Aids<Scalar>& aids, Context& context, Statistics& statistics) {
  const Settings settings = settings_for(problem, options, aids, context, statistics);
  const Index columns =
      settings.vectors(std::ssize(problem.terms())) + (options.vectors ? 2 * settings.group : 0);
  WindowBytes bytes{0, std::size_t(columns * problem.order()) * sizeof(Scalar)};
  if (uses_counts(options, aids))
    bytes.factor = problem.analysis(context, statistics)->cost().peak_bytes;
  if (!settings.exact && !aids.preconditioner) {
    bytes.rest += preconditioner_bytes(problem, options.preconditioner, context);
  }
  return bytes;
}

std::string size_in_words(std::size_t bytes) {
  const double megabytes = double(bytes) / 1e6;
  return megabytes < 1e3 ? number_text(megabytes, 3) + " MB"
                         : number_text(megabytes / 1e3, 3) + " GB";
}

// Checks the request, and returns how many windows may work at once.
template <class Scalar>
int admit(const Problem<Scalar>& problem, const Options& options, const Aids<Scalar>& aids,
          Context& context, Statistics& statistics) {
  validate(options);
  if (aids.start.cols > 0 && aids.start.rows != problem.order()) {
    throw InputError("the starting vectors have " + std::to_string(aids.start.rows) +
                     " rows, but the problem's order is " + std::to_string(problem.order()));
  }
  for (Index k = 0; k < aids.start.cols; ++k) {
    const auto is_finite = [](Scalar entry) { return std::isfinite(std::norm(entry)); };
    if (!std::all_of(aids.start.column(k), aids.start.column(k) + aids.start.rows, is_finite)) {
      throw InputError("starting vector " + std::to_string(k + 1) +
                       " has an entry that is not finite");
    }
  }
  if (uses_counts(options, aids) && !problem.has_matrices()) {
    throw InputError(
        "a matrix-free problem cannot be factored or counted: turn certification off, and give a "
        "preconditioner or choose none");
  }
  if (options.memory_budget == 0) return options.threads;
  const WindowBytes bytes = window_bytes(problem, options, aids, context, statistics);
  const std::size_t needed = bytes.factor + bytes.rest;
  if (needed <= options.memory_budget) {
    return int(std::min<std::size_t>(options.threads, options.memory_budget / needed));
  }
  const std::string sizes = "the job needs " + size_in_words(needed) + " of memory, and " +
                            size_in_words(options.memory_budget) + " is allowed";
  if (bytes.factor == 0) throw MemoryError(sizes + ": take a smaller --block, --window or fill");
  throw MemoryError(sizes + "; the exact factorization takes " + size_in_words(bytes.factor) +
                    ". To solve without one, and so without a certificate, add --preconditioner "
                    "incomplete --no-certify");
}

template <class Scalar>
Plan plan_admitted(const Problem<Scalar>& problem, const Selection& selection,
                   const Options& options, Index slices, int threads, Context& context,
                   Statistics& statistics) {
  const bool one_window = options.preset == Preset::kPaper || options.method == Method::kLobpcg;
  PlanOptions plan_options{threads, slices == 0 && one_window ? 1 : slices};
  std::mutex statistics_mutex;
  plan_options.eigenvalues_of = [&](Slice slice) {
    slice.skip = 0;
    slice.take = slice.count();
    const Options plain{.tolerance = std::clamp(options.tolerance, 1e-12, 1e-10),
                        .seed = options.seed,
                        .stabilize = {},
                        .refine = {},
                        .preconditioner = {}};
    const Aids<Scalar> no_aids;
    Report report;
    ValueCollector collector(context);
    const Settings settings = settings_for(problem, plain, no_aids, context, report.statistics);
    sweep_slice<Scalar>({problem, plain, settings, no_aids, collector}, slice, 0, report);
    const std::scoped_lock lock(statistics_mutex);
    statistics += report.statistics;
    return collector.values;
  };
  return make_plan(problem, selection, plan_options, context, statistics);
}

template <class Scalar>
void sweep_plan(const Problem<Scalar>& problem, const Plan& plan, const Options& options,
                int threads, Observer& observer, const Aids<Scalar>& aids,
                std::vector<Report>& reports) {
  const Settings settings = settings_for(problem, options, aids, observer, reports[0].statistics);
  SharedObserver shared(observer);
  const Job<Scalar> job{problem, options, settings, aids, shared};
  reports.resize(1 + plan.slices.size());
  std::atomic<bool> cancelled = false;
  observer.run_parallel(std::ssize(plan.slices), threads, [&](Index number) {
    try {
      sweep_slice(job, plan.slices[number], number, reports[1 + number]);
    } catch (const Cancelled&) {
      // Held back, so that it cannot hide the failure that caused it.
      cancelled = true;
    } catch (...) {
      shared.fail();
      throw;
    }
  });
  if (cancelled) throw Cancelled();
}

template <class Scalar>
void check_slices(const Problem<Scalar>& problem, const Plan& plan) {
  for (const Slice& slice : plan.slices) {
    if (slice.take == 0) continue;
    const auto is_cut = [&](const Cut& cut) {
      return std::isfinite(cut.shift) && cut.shift >= slice.domain.low &&
             cut.shift <= slice.domain.high && cut.negatives >= 0 &&
             cut.negatives <= problem.order();
    };
    if (!is_cut(slice.low) || !is_cut(slice.high) || slice.low.shift >= slice.high.shift ||
        std::abs(slice.type) != 1 || slice.skip < 0 || slice.take < 0 || slice.first_index < 0 ||
        slice.skip > slice.count() || slice.take > slice.count() - slice.skip) {
      throw InputError("a slice of the plan contradicts itself or the problem");
    }
  }
}

void conclude(const Plan& plan, const Options& options, Certificate& certificate) {
  for (const Slice& slice : plan.slices) certificate.expected += slice.take;
  certificate.basis = options.certify ? plan.basis : Basis::kNone;
  certificate.notes.insert(certificate.notes.begin(), plan.notes.begin(), plan.notes.end());
  auto& doubts = options.certify ? certificate.reasons : certificate.notes;
  doubts.insert(doubts.begin(), plan.doubts.begin(), plan.doubts.end());
  certificate.complete = certificate.basis != Basis::kNone && certificate.reasons.empty() &&
                         certificate.found == certificate.expected;
}

// Runs `work`, which fills the reports, and sums them up even if it is cancelled.
template <class Work>
Summary run_job(const Options& options, const Work& work) {
  std::vector<Report> reports(1);
  double seconds = 0;
  bool cancelled = false;
  try {
    const Stopwatch stopwatch(seconds);
    work(reports);
  } catch (const Cancelled&) {
    cancelled = true;
    reports[0].reasons.emplace_back("the job was cancelled");
  }
  Summary summary = summarize(reports, options);
  summary.statistics.seconds = seconds;
  summary.cancelled = cancelled;
  return summary;
}

}  // namespace

template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
              Observer& observer, const Aids<Scalar>& aids) {
  Plan plan;
  plan.basis = Basis::kNone;
  Summary summary = run_job(options, [&](std::vector<Report>& reports) {
    Statistics& statistics = reports[0].statistics;
    const int threads = admit(problem, options, aids, observer, statistics);
    if (!uses_counts(options, aids)) {
      const Settings settings = settings_for(problem, options, aids, observer, statistics);
      sweep_uncounted<Scalar>({problem, options, settings, aids, observer}, selection, reports[0]);
      return;
    }
    plan = plan_admitted(problem, selection, options, 0, options.threads, observer, statistics);
    observer.on_plan(plan);
    sweep_plan(problem, plan, options, threads, observer, aids, reports);
  });
  conclude(plan, options, summary.certificate);
  if (plan.slices.empty() && selection.kind != Selection::Kind::kInterval) {
    summary.certificate.expected = selection.count;
    summary.certificate.complete = false;
  }
  return summary;
}

template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Plan& plan, const Options& options,
              Observer& observer, const Aids<Scalar>& aids) {
  check_slices(problem, plan);
  Summary summary = run_job(options, [&](std::vector<Report>& reports) {
    // Following a plan means counting, whatever is claimed in the end.
    Options counting = options;
    counting.certify = true;
    const int threads = admit(problem, counting, aids, observer, reports[0].statistics);
    sweep_plan(problem, plan, counting, threads, observer, aids, reports);
  });
  conclude(plan, options, summary.certificate);
  return summary;
}

template <class Scalar>
Plan plan(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
          Index slices, Context& context, Statistics& statistics) {
  Options counting = options;
  counting.certify = true;
  admit<Scalar>(problem, counting, {}, context, statistics);
  return plan_admitted(problem, selection, options, slices, options.threads, context, statistics);
}

template <class Scalar>
std::size_t job_bytes(const Problem<Scalar>& problem, const Options& options, Context& context) {
  validate(options);
  Statistics statistics;
  const WindowBytes bytes = window_bytes<Scalar>(problem, options, {}, context, statistics);
  const std::size_t window = bytes.factor + bytes.rest;
  std::size_t windows = uses_counts<Scalar>(options, {}) ? options.threads : 1;
  if (options.memory_budget > 0) windows = std::min(windows, options.memory_budget / window);
  return std::max<std::size_t>(windows, 1) * window;
}

#define PLMR_INSTANTIATE(Scalar)                                                                \
  template Summary solve(const Problem<Scalar>&, const Selection&, const Options&, Observer&,   \
                         const Aids<Scalar>&);                                                  \
  template Summary solve(const Problem<Scalar>&, const Plan&, const Options&, Observer&,        \
                         const Aids<Scalar>&);                                                  \
  template Plan plan(const Problem<Scalar>&, const Selection&, const Options&, Index, Context&, \
                     Statistics&);                                                              \
  template std::size_t job_bytes(const Problem<Scalar>&, const Options&, Context&);
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
