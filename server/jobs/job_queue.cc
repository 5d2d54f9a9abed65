#include "server/jobs/job_queue.h"

#include <google/protobuf/util/message_differencer.h>

#include <utility>

#include "server/base/log.h"
#include "server/base/refusal.h"
#include "server/jobs/run.h"

namespace plmr::server {
namespace {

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
  v1::JobSpec spec = checked_spec(request.spec(), facilities_.settings);

  const std::lock_guard submitting(submit_mutex_);
  if (auto earlier = jobs_.find_requested(owner, request.request_id())) {
    if (!same_request(spec, earlier->spec(), request.spec().options().threads() != 0)) {
      throw InputError("the request id was used before, for another job");
    }
    return earlier;
  }
  JobInputs inputs = find_inputs(catalog_, jobs_, owner, spec);
  if (spec.has_plan()) {
    Index expected = 0;
    for (const v1::Slice& slice : spec.plan().slices()) expected += slice.take();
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

  try {
    job->recover(recover_inputs(earlier, job->spec()));
  } catch (const Refusal& loss) {
    job->recover({});
    job->finish(ending_of(loss));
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
  for (const auto& job : unfinished()) job->inputs().touch();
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
