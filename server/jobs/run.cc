#include "server/jobs/run.h"

#include <algorithm>
#include <new>
#include <vector>

#include "server/base/log.h"
#include "server/engine/translate.h"
#include "server/store/engagement.h"

namespace plmr::server {
namespace {

class JobObserver : public SharedContext {
 public:
  JobObserver(Facilities& facilities, Job& job)
      : SharedContext(facilities.processors, job.identity().owner, job.stopping()),
        disk_(facilities.storage.disk()),
        job_(job) {}

  // Better to fail now than after hours, with the disk full.
  void check_room_for_vectors(Index count) const {
    if (!job_.spec().options().vectors()) return;
    constexpr double kBeyondAnyDisk = 1e18;
    disk_.check_room(static_cast<std::uint64_t>(
        std::min(kBeyondAnyDisk,
                 static_cast<double>(count) * static_cast<double>(job_.vectors().vector_bytes()))));
  }

  void on_plan(const Plan& plan) override {
    job_.report([&](Ledger& ledger) { ledger.add_plan(plan); });
    check_room_for_vectors(plan.expected);
  }
  void on_eigenpair(const Eigenpair& pair) override { job_.report_eigenpair(pair); }
  void on_checkpoint(Index slice, const Slice& rest) override {
    job_.report([&](Ledger& ledger) { ledger.add_checkpoint(slice, rest); });
  }
  void on_shift(Index slice, double shift) override {
    job_.report([&](Ledger& ledger) { ledger.add_shift(slice, shift); });
  }
  void on_residuals(std::span<const Residual> residuals) override {
    job_.report([&](Ledger& ledger) { ledger.add_residuals(residuals); });
  }

 private:
  const Disk& disk_;
  Job& job_;
};

// Refers to the inputs, which must outlive it.
StartVectors start_of(const JobInputs& inputs) {
  if (inputs.start_vectors) {
    const VectorFile& file = inputs.start_vectors->vectors();
    return {inputs.start_vectors->describe().header().count(), file.is_complex(),
            [&file](Index column, std::span<double> values) { file.read(column, values); }};
  }
  if (!inputs.start_job) return {};
  Job& source = *inputs.start_job;
  const IndexSet sent = source.indices_sent();
  std::vector<Index> places;
  for (auto index = sent.first_from(0); index; index = sent.first_from(*index + 1)) {
    places.push_back(source.vector_place(*index));
  }
  return {sent.size(), source.vectors().is_complex(),
          [&source, places](Index column, std::span<double> values) {
            source.vectors().read(places[column], values);
          }};
}

// Zero would mean no limit.
std::size_t memory_budget(std::size_t asked, std::size_t allowed) {
  return std::max<std::size_t>(1, asked == 0 ? allowed : std::min(asked, allowed));
}

// Nothing if it does not fit: the core then refuses it before it starts, and names the way on.
std::size_t working_bytes(const Model& model, Options options, bool counts, Context& context) {
  options.certify |= counts;
  const std::size_t bytes = model.job_bytes(options, context);
  return bytes <= options.memory_budget ? bytes : 0;
}

Summary solve_job(Facilities& facilities, Job& job, const JobInputs& inputs) {
  const v1::JobSpec& spec = job.spec();
  Options options = from_proto(spec.options(), facilities.settings.threads);
  if (inputs.preconditioner) {
    // It is built and paid for already; the core must not size or make one of its own.
    options.preconditioner = {.kind = PreconditionerKind::kNone};
  }
  const StartVectors start = start_of(inputs);
  const std::size_t start_bytes =
      static_cast<std::size_t>(start.count * job.problem().order()) * job.vectors().entry_bytes();

  JobObserver observer(facilities, job);
  const Engagement engagement(
      facilities, *inputs.problem, inputs.preconditioner.get(), "the job", observer,
      [&](const Model& model, std::size_t allowed) {
        options.memory_budget =
            memory_budget(spec.options().memory_budget(), allowed - std::min(allowed, start_bytes));
        return start_bytes + working_bytes(model, options, spec.has_plan(), observer);
      });

  std::optional<Plan> given;
  if (spec.has_plan()) given = from_proto(spec.plan());
  const std::optional<Plan> remaining = job.begin_run(given, engagement.statistics().seconds);
  log(Level::kInfo, "running", {{"job", job.id()}});
  if (remaining) observer.check_room_for_vectors(remaining->expected);
  const Work work = remaining ? Work(*remaining) : Work(from_proto(spec.selection()));
  Summary summary;
  observer.compute([&] {
    summary = engagement.model().solve(work, options, observer, start, engagement.preconditioner());
  });
  summary.statistics += engagement.statistics();
  return summary;
}

Ending ending_of(const Certificate& certificate) {
  if (certificate.reasons.empty() && (certificate.complete || certificate.basis == Basis::kNone)) {
    return {v1::VERDICT_SUCCEEDED, ""};
  }
  return {v1::VERDICT_SHORT, certificate.reasons.empty() ? "the answer is not certified"
                                                         : certificate.reasons.front()};
}

}  // namespace

void run_job(Facilities& facilities, Job& job) {
  std::optional<Summary> summary;
  std::optional<Ending> ending;
  try {
    const JobInputs inputs = job.inputs();
    if (!inputs.problem) return;  // it has finished already
    summary = solve_job(facilities, job, inputs);
    ending = summary->cancelled ? job.ending() : ending_of(summary->certificate);
  } catch (const Cancelled&) {
    ending = job.ending();
  } catch (const InputError& error) {
    ending = {v1::VERDICT_BAD_INPUT, error.what()};
  } catch (const std::bad_alloc&) {
    ending = {v1::VERDICT_COULD_NOT_RUN, "the server ran out of memory"};
  } catch (const std::exception& error) {
    ending = {v1::VERDICT_COULD_NOT_RUN, error.what()};
  }
  if (ending) {
    job.finish(*ending, summary ? &*summary : nullptr);
  } else {
    job.publish();
    log(Level::kInfo, "suspended", {{"job", job.id()}});
  }
}

v1::MakePlanResponse run_plan(Catalog& catalog, const std::string& owner,
                              const v1::MakePlanRequest& request, const std::atomic<bool>& stop) {
  Facilities& facilities = catalog.facilities();
  const auto problem = catalog.problems().find(owner, request.problem_id());
  const Selection selection = from_proto(request.selection());
  Options options = from_proto(request.options(), facilities.settings.threads);
  if (request.slices() < 0 || request.slices() > kMostSlices) {
    throw InputError("the number of slices must be between 0 and " + std::to_string(kMostSlices));
  }

  SharedContext context(facilities.processors, owner, stop);
  const Engagement engagement(facilities, *problem, nullptr, "counting", context,
                              [&](const Model& model, std::size_t allowed) {
                                options.memory_budget =
                                    memory_budget(request.options().memory_budget(), allowed);
                                return working_bytes(model, options, /*counts=*/true, context);
                              });
  Statistics statistics = engagement.statistics();
  v1::MakePlanResponse response;
  context.compute([&] {
    double seconds = statistics.seconds;
    {
      const Stopwatch stopwatch(seconds);
      *response.mutable_plan() = to_proto(
          engagement.model().plan(selection, options, request.slices(), context, statistics));
    }
    statistics.seconds = seconds;
  });
  *response.mutable_statistics() = to_proto(statistics);
  return response;
}

v1::FindCutsResponse run_cuts(Catalog& catalog, const std::string& owner,
                              const v1::FindCutsRequest& request, const std::atomic<bool>& stop) {
  Facilities& facilities = catalog.facilities();
  const auto problem = catalog.problems().find(owner, request.problem_id());
  const Slice slice = from_proto(request.slice());
  if (!request.shifts().empty()) validate(slice, problem->describe().order());
  if (request.shifts().size() > kMostSlices) {
    throw InputError("there may be at most " + std::to_string(kMostSlices) + " shifts");
  }
  for (const double shift : request.shifts()) {
    if (!(slice.low.shift < shift && shift < slice.high.shift)) {
      throw InputError("each shift must lie strictly inside the slice");
    }
  }

  // Each thread holds one factorization.
  const Index count = request.shifts().size();
  std::size_t threads = 1;
  SharedContext context(facilities.processors, owner, stop);
  const Engagement engagement(
      facilities, *problem, nullptr, "counting", context,
      [&](const Model& model, std::size_t allowed) {
        const std::size_t each = std::max<std::size_t>(1, model.preconditioner_bytes({}, context));
        const auto useful = std::clamp<Index>(count, 1, facilities.processors.count());
        threads = std::clamp<std::size_t>(allowed / each, 1, useful);
        return threads * each;
      });
  std::vector<Cut> cuts(count);
  std::vector<Statistics> work(count);
  Statistics statistics = engagement.statistics();
  context.compute([&] {
    const Stopwatch stopwatch(statistics.seconds);
    context.run_parallel(count, static_cast<int>(threads), [&](Index i) {
      cuts[i] =
          engagement.model().cut_near(slice, request.shifts(static_cast<int>(i)), context, work[i]);
    });
  });

  v1::FindCutsResponse response;
  for (const Cut& cut : cuts) *response.add_cuts() = to_proto(cut);
  for (const Statistics& part : work) statistics += part;
  *response.mutable_statistics() = to_proto(statistics);
  return response;
}

}  // namespace plmr::server
