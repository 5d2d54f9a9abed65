#include "server/jobs/job_queue.h"

#include <google/protobuf/util/message_differencer.h>

#include <cmath>
#include <utility>

#include "server/base/log.h"
#include "server/base/refusal.h"
#include "server/engine/translate.h"
#include "server/jobs/run.h"

namespace plmr::server {
namespace {

// Specs stay in memory, and must fit a message together with their outcome.
constexpr std::size_t kMostAnnotationBytes = 16 << 10;
constexpr std::size_t kMostSpecBytes = std::size_t{3} << 19;

// The spec with its defaults filled in. Throws InputError.
v1::JobSpec checked_spec(v1::JobSpec spec, int default_threads) {
  spec.DiscardUnknownFields();
  if (spec.ByteSizeLong() > kMostSpecBytes || spec.plan().slices().size() > kMostSlices) {
    throw InputError("the job's description is too large; solve its plan in parts");
  }
  std::size_t annotation_bytes = 0;
  for (const auto& [key, value] : spec.annotations()) annotation_bytes += key.size() + value.size();
  if (annotation_bytes > kMostAnnotationBytes) {
    throw InputError("the annotations are longer than " + std::to_string(kMostAnnotationBytes) +
                     " bytes");
  }
  if (!std::isfinite(spec.time_limit_seconds()) || spec.time_limit_seconds() < 0) {
    throw InputError("the time limit must be a number of seconds, or zero for none");
  }
  spec.mutable_options()->set_threads(from_proto(spec.options(), default_threads).threads);
  if (!spec.has_plan()) from_proto(spec.selection());
  return spec;
}

void check_start(Index order, bool is_complex, const v1::Problem& problem) {
  if (order != problem.order()) {
    throw InputError("the start vectors have " + std::to_string(order) +
                     " entries each, but the problem has order " + std::to_string(problem.order()));
  }
  if (is_complex && !problem.is_complex()) {
    throw InputError("the start vectors are complex, but the problem is real");
  }
}

// The threads and the plan's total are the server's to fill in, and may differ after a restart.
bool same_request(v1::JobSpec repeated, const v1::JobSpec& first, bool threads_given) {
  if (!threads_given) repeated.mutable_options()->set_threads(first.options().threads());
  if (repeated.has_plan()) repeated.mutable_plan()->set_expected(first.plan().expected());
  return google::protobuf::util::MessageDifferencer::Equals(repeated, first);
}

}  // namespace

std::shared_ptr<Job> JobQueue::submit(const std::string& owner,
                                      const v1::SubmitJobRequest& request) {
  const Limits& limits = facilities_.settings.limits;
  check_request_id(request.request_id());
  v1::JobSpec spec = checked_spec(request.spec(), facilities_.settings.threads);

  const std::lock_guard submitting(submit_mutex_);
  if (auto earlier = jobs_.find_requested(owner, request.request_id())) {
    if (!same_request(spec, earlier->spec(), request.spec().options().threads() != 0)) {
      throw InputError("the request id was used before, for another job");
    }
    return earlier;
  }
  JobInputs inputs = find_inputs(owner, spec);
  if (spec.has_plan()) {
    const Plan plan = from_proto(spec.plan());
    validate(plan, inputs.problem->describe().order());
    Index expected = 0;
    for (const Slice& slice : plan.slices) expected += slice.take;
    spec.mutable_plan()->set_expected(expected);
  }
  jobs_.check_room(owner, limits);
  std::uint64_t waiting = 1;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& job : queued_) waiting += job->identity().owner == owner ? 1 : 0;
  }
  enforce(limits, &Limits::queued_jobs, waiting, "your queued jobs");

  v1::Job description;
  *description.mutable_spec() = std::move(spec);
  *description.mutable_problem() = inputs.problem->describe();
  auto job = std::make_shared<Job>(
      facilities_, facilities_.storage.new_identity("job", owner, request.request_id()),
      std::move(description));
  job->accept(std::move(inputs));
  log(Level::kInfo, "accepted",
      {{"job", job->id()}, {"owner", owner}, {"problem", job->problem().id()}});
  jobs_.add(job);
  enqueue(job);
  return job;
}

JobInputs JobQueue::find_inputs(const std::string& owner, const v1::JobSpec& spec) const {
  JobInputs inputs;
  inputs.problem = catalog_.problems().find(owner, spec.problem_id());
  const v1::Problem& problem = inputs.problem->describe();
  if (!spec.preconditioner_id().empty()) {
    inputs.preconditioner = catalog_.preconditioners().find(owner, spec.preconditioner_id());
    if (&inputs.preconditioner->problem() != inputs.problem.get()) {
      throw InputError("the preconditioner belongs to another problem, " +
                       inputs.preconditioner->problem().id());
    }
  }
  if (spec.has_start_vectors_id()) {
    inputs.start_vectors = catalog_.vector_sets().find(owner, spec.start_vectors_id());
    inputs.start_vectors->touch();
    const v1::VectorSetHeader& header = inputs.start_vectors->describe().header();
    check_start(header.order(), header.is_complex(), problem);
  } else if (spec.has_start_job_id()) {
    inputs.start_job = jobs_.find(owner, spec.start_job_id());
    const Job& source = *inputs.start_job;
    if (!source.spec().options().vectors() || !source.finished()) {
      throw Refusal(Fault::kNotReady,
                    "cannot start from " + source.id() +
                        (source.finished() ? ", which kept no vectors" : " until it has finished"));
    }
    check_start(source.problem().order(), source.problem().is_complex(), problem);
  }
  return inputs;
}

void JobQueue::cancel(const std::shared_ptr<Job>& job) {
  job->cancel();
  finish_if_queued(job);
}

void JobQueue::remove(const std::shared_ptr<Job>& job) {
  jobs_.remove(*job);
  log(Level::kInfo, "deleted", {{"job", job->id()}});
  cancel(job);
}

std::shared_ptr<Entry> JobQueue::recover(const Record& record, const Recovered& earlier) {
  v1::Job description;
  if (!description.ParseFromString(record.body)) return nullptr;
  auto job = std::make_shared<Job>(facilities_, record.identity, std::move(description));
  job->adopt(record.deleted);
  if (!record.deleted) jobs_.add(job);
  if (job->finished()) return job;

  const v1::JobSpec& spec = job->spec();
  const JobInputs inputs = {find_recovered<StoredProblem>(earlier, spec.problem_id()),
                            find_recovered<StoredPreconditioner>(earlier, spec.preconditioner_id()),
                            find_recovered<StoredVectors>(earlier, spec.start_vectors_id()),
                            find_recovered<Job>(earlier, spec.start_job_id())};
  job->recover(inputs);
  if (!inputs.problem || (!spec.preconditioner_id().empty() && !inputs.preconditioner) ||
      (spec.has_start_vectors_id() && !inputs.start_vectors) ||
      (spec.has_start_job_id() && !inputs.start_job)) {
    job->finish({v1::VERDICT_COULD_NOT_RUN, "the record of one of the job's inputs is damaged"});
  }
  if (!job->finished()) {
    log(Level::kInfo, "queued again", {{"job", job->id()}});
    enqueue(job);
  }
  return job;
}

void JobQueue::open() {
  const std::lock_guard lock(mutex_);
  open_ = true;
  start_jobs();
}

void JobQueue::close() {
  const std::lock_guard lock(mutex_);
  open_ = false;
}

void JobQueue::tick() {
  for (const auto& job : unfinished()) {
    if (!job->needs_attention()) continue;
    facilities_.workers.run([this, job] {
      if (job->stopping()) finish_if_queued(job);
      job->attend();
    });
  }
}

void JobQueue::expire(double time) {
  for (const auto& job : unfinished()) {
    const JobInputs inputs = job->inputs();
    if (inputs.problem) inputs.problem->touch();
    if (inputs.preconditioner) inputs.preconditioner->touch();
    if (inputs.start_vectors) inputs.start_vectors->touch();
  }
  for (const auto& job : jobs_.all()) {
    if (!job->finished() || job->finish_time() >= time) continue;
    log(Level::kInfo, "expired", {{"job", job->id()}});
    jobs_.remove(*job);
  }
}

void JobQueue::stop_all() {
  close();
  std::optional<Ending> ending;
  if (facilities_.settings.state_dir.empty()) {
    ending = {v1::VERDICT_COULD_NOT_RUN, "the server was shut down, and has no --state-dir"};
  }
  for (const auto& job : unfinished()) {
    job->stop(ending);
    finish_if_queued(job);
  }
}

void JobQueue::dismiss_readers() {
  for (const auto& job : jobs_.all()) job->dismiss_readers();
}

JobQueue::Counts JobQueue::counts() const {
  const std::lock_guard lock(mutex_);
  return {queued_.size(), running_.size()};
}

void JobQueue::enqueue(const std::shared_ptr<Job>& job) {
  const std::lock_guard lock(mutex_);
  queued_.push_back(job);
  start_jobs();
}

void JobQueue::finish_if_queued(const std::shared_ptr<Job>& job) {
  const std::optional<Ending> ending = job->ending();
  if (!ending) return;
  {
    const std::lock_guard lock(mutex_);
    if (queued_.remove(job) == 0) return;
  }
  job->finish(*ending);
}

void JobQueue::start_jobs() {
  if (!open_) return;
  // Each owner has a limit of their own, so that one's long sweep keeps no other waiting.
  std::map<std::string, std::uint64_t> running_of_owner;
  for (const auto& job : running_) ++running_of_owner[job->identity().owner];
  for (auto later = queued_.begin(); later != queued_.end();) {
    const auto next = later++;
    std::uint64_t& running = running_of_owner[(*next)->identity().owner];
    if (running >= facilities_.settings.limits.running_jobs) continue;
    ++running;
    running_.splice(running_.end(), queued_, next);
    facilities_.workers.run([this, job = *next] {
      run_job(facilities_, *job);
      const std::lock_guard lock(mutex_);
      running_.remove(job);
      start_jobs();
    });
  }
}

std::vector<std::shared_ptr<Job>> JobQueue::unfinished() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Job>> jobs(running_.begin(), running_.end());
  jobs.insert(jobs.end(), queued_.begin(), queued_.end());
  return jobs;
}

}  // namespace plmr::server
