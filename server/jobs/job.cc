#include "server/jobs/job.h"

#include <algorithm>
#include <utility>

#include "core/certify/merge.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/refusal.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

// With this much unpublished, the run publishes it itself, so that memory stays bounded.
constexpr std::size_t kMostPendingItems = 4096;

// A stopped run that takes longer is in a library that never polls. The job ends without it.
constexpr std::chrono::milliseconds kUnwindingPatience(600);

// One that has found eigenpairs is past the ordering, so it is only slow, as on an overloaded
// machine. Its statistics are worth waiting for.
constexpr std::chrono::milliseconds kPatienceOnceFruitful(3000);

// A job that brings the server down must not do so for ever.
constexpr int kMostFruitlessRuns = 32;

// An event that only tells of progress costs a flush of the log, so it is sent no more often.
constexpr std::chrono::milliseconds kProgressPeriod(250);

}  // namespace

Job::Job(Facilities& facilities, Identity identity, v1::Job description)
    : Entry(facilities.storage, std::move(identity)),
      facilities_(facilities),
      spec_(std::move(*description.mutable_spec())),
      problem_(std::move(*description.mutable_problem())),
      first_index_(spec_.plan().slices().empty() ? 0 : spec_.plan().slices(0).first_index()),
      log_(add_file(".events", DiskUse::kEvents),
           description.state() == v1::JOB_STATE_FINISHED ? description.last_sequence() - 1 : 0),
      vectors_(add_file(".vectors"), problem_.order(), problem_.is_complex()),
      finished_(description.state() == v1::JOB_STATE_FINISHED),
      status_(std::move(description)),
      sent_(first_index_) {
  status_.set_owner(well_formed(this->identity().owner));
  status_.set_id(id());
  status_.set_create_time(this->identity().create_time());
  closed_ = finished_;
  if (finished_) return;
  status_.set_state(v1::JOB_STATE_QUEUED);
  outbox_ = std::make_unique<Outbox>(first_index_);
}

void Job::accept(JobInputs inputs) {
  inputs_ = std::move(inputs);
  save(describe().SerializeAsString());
}

void Job::recover(JobInputs inputs) {
  inputs_ = std::move(inputs);
  const bool cancelled = status_.has_outcome();
  status_.clear_outcome();
  status_.clear_progress();
  try {
    log_.recover([&](const v1::Event& event) {
      outbox_->replay(event);
      if (event.has_progress()) *status_.mutable_progress() = event.progress();
    });
  } catch (const std::exception& error) {
    return finish({v1::VERDICT_COULD_NOT_RUN, error.what()});
  }
  earlier_seconds_ = status_.progress().seconds();
  if (cancelled || deleted()) {
    finish(cancellation());
  } else if (outbox_->fruitless_runs() >= kMostFruitlessRuns) {
    finish({v1::VERDICT_COULD_NOT_RUN, "the server stopped " + std::to_string(kMostFruitlessRuns) +
                                           " times while this job ran and found nothing new"});
  }
}

v1::Job Job::describe() const {
  const std::lock_guard lock(mutex_);
  v1::Job description = status_;
  *description.mutable_spec() = spec_;
  *description.mutable_problem() = problem_;
  description.set_last_sequence(log_.last_sequence() + (finished_ ? 1 : 0));
  return description;
}

v1::JobState Job::state() const {
  const std::lock_guard lock(mutex_);
  return status_.state();
}

double Job::finish_time() const {
  const std::lock_guard lock(mutex_);
  return status_.finish_time();
}

JobInputs Job::inputs() const {
  const std::lock_guard lock(mutex_);
  return inputs_;
}

void Job::stop(std::optional<Ending> ending) {
  const std::lock_guard lock(mutex_);
  if (!ending_) {
    ending_ = std::move(ending);
    stop_time_ = Clock::now();
  }
  stopping_ = true;
}

std::optional<Ending> Job::ending() const {
  const std::lock_guard lock(mutex_);
  return ending_;
}

void Job::cancel() {
  stop(cancellation());
  const std::lock_guard writing(write_mutex_);
  if (finished_) return;
  v1::Job record = describe();
  record.mutable_outcome()->set_verdict(v1::VERDICT_CANCELLED);
  save(record.SerializeAsString());
}

bool Job::needs_attention() {
  const double limit = spec_.time_limit_seconds();
  if (limit > 0 && wall_time() > identity().create_time() + limit) stop(timeout());
  if (const auto caller = inputs().caller; caller && caller->gone()) {
    stop(ending_of(CallerError::departure()));
  }
  const std::lock_guard lock(mutex_);
  if (closed_) return false;
  const bool progressed =
      outbox_->has_progressed() && Clock::now() - publish_time_ > kProgressPeriod;
  return (outbox_->pending() > 0 || progressed || ending_) && !attended_.exchange(true);
}

void Job::attend() {
  publish();
  std::optional<Ending> overdue;
  {
    const std::lock_guard lock(mutex_);
    const auto patience =
        status_.progress().found() > 0 ? kPatienceOnceFruitful : kUnwindingPatience;
    if (Clock::now() - stop_time_ > patience) overdue = ending_;
  }
  if (overdue) finish(*overdue);
  attended_ = false;
}

std::optional<Plan> Job::begin_run(const std::optional<Plan>& given,
                                   const Statistics& preparation) {
  const std::lock_guard lock(mutex_);
  if (closed_) throw Cancelled();
  if (!run_start_) {
    log(Level::kInfo, "running", {{"job", id()}});
    status_.set_state(v1::JOB_STATE_RUNNING);
    earlier_seconds_ += preparation.seconds;
    run_start_ = Clock::now();
  }
  outbox_->add_work(preparation);
  return outbox_->begin_run(given);
}

void Job::report(const std::function<void(Outbox&)>& change) {
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return;
    change(*outbox_);
    if (outbox_->pending() < kMostPendingItems) return;
  }
  publish();
}

void Job::report_eigenpair(const Eigenpair& pair) {
  bool wanted = false;
  report([&](Outbox& outbox) { wanted = outbox.wants(pair.index); });
  if (!wanted) return;
  if (spec_.options().vectors()) vectors_.write(pair.index - first_index_, pair.vector);
  report([&](Outbox& outbox) { outbox.add_eigenpair(pair); });
}

void Job::report_point(const Answer& answer, const v1::EventBatch& events) {
  std::optional<Index> offset;
  report([&](Outbox& outbox) { offset = outbox.sent().current().offset; });
  if (!offset) return;
  if (spec_.options().vectors()) {
    for (const auto& [pair, vector] : answer) vectors_.write(*offset + pair.index, vector);
  }
  report([&](Outbox& outbox) { outbox.add_point(events); });
}

void Job::check_room_for_vectors(Index count) const {
  if (!spec_.options().vectors()) return;
  constexpr double kBeyondAnyDisk = 1e18;
  facilities_.storage.disk().check_room(static_cast<std::uint64_t>(std::min(
      kBeyondAnyDisk, static_cast<double>(count) * static_cast<double>(vectors_.vector_bytes()))));
}

void Job::publish() {
  {
    const std::lock_guard writing(write_mutex_);
    if (finished_) return;
    publish_locked();
  }
  wake_readers();
}

void Job::publish_locked() {
  v1::EventBatch batch;
  {
    const std::lock_guard lock(mutex_);
    if (outbox_->pending() == 0 && !outbox_->has_progressed()) return;
    publish_time_ = Clock::now();
    batch = outbox_->take_batch(seconds_run());
  }
  if (write_failure_) return;  // later batches make no sense without the lost one
  try {
    vectors_.sync();
    log_.append(batch);
  } catch (const std::exception& error) {
    write_failure_ = Ending{v1::VERDICT_COULD_NOT_RUN, error.what()};
    stop(write_failure_);
    return;
  }
  const v1::Progress& progress = batch.events().rbegin()->progress();
  const std::lock_guard lock(mutex_);
  facilities_.totals.eigenpairs += progress.found() - status_.progress().found();
  *status_.mutable_progress() = progress;
}

void Job::finish(Ending ending, const Certificate* certificate) {
  JobInputs released;  // their files may go with them, so not under a lock
  {
    const std::lock_guard writing(write_mutex_);
    if (finished_) return;
    std::unique_lock lock(mutex_);
    closed_ = true;
    outbox_->release_all();
    lock.unlock();
    publish_locked();
    if (write_failure_) ending = *write_failure_;

    v1::Job record = describe();
    record.set_state(v1::JOB_STATE_FINISHED);
    record.set_finish_time(wall_time());
    record.set_last_sequence(log_.last_sequence() + 1);
    lock.lock();
    *record.mutable_outcome() = outcome_of(ending, certificate);
    lock.unlock();
    try {
      save(record.SerializeAsString());
    } catch (const std::exception& error) {
      log(Level::kError, "cannot record the outcome, so a restart would resume the job",
          {{"job", id()}, {"cause", error.what()}});
    }
    const v1::Outcome& outcome = record.outcome();
    ++facilities_.totals.jobs_by_verdict.at(outcome.verdict());
    facilities_.totals.factorizations += outcome.statistics().factorizations();
    log(outcome.verdict() == v1::VERDICT_COULD_NOT_RUN ? Level::kWarning : Level::kInfo, "finished",
        {{"job", id()},
         {"verdict", v1::Verdict_Name(outcome.verdict())},
         {"found", std::to_string(outcome.certificate().found())},
         {"cause", outcome.message()}});

    record.clear_spec();
    record.clear_problem();
    lock.lock();
    status_ = std::move(record);
    released = std::exchange(inputs_, {});
    outbox_.reset();
    finished_ = true;
  }
  wake_readers();
}

v1::Outcome Job::outcome_of(Ending ending, const Certificate* of_run) const {
  Certificate certificate = of_run != nullptr ? *of_run : Certificate{};
  const Index delivered = status_.progress().found();
  if (std::optional<Plan> plan = outbox_->plan(); plan && of_run == nullptr) {
    if (spec_.options().has_certify() && !spec_.options().certify()) plan->basis = Basis::kNone;
    certificate = merge(*plan, {}, delivered);
  } else if (plan && outbox_->follows_checkpoints()) {
    certificate = merge(*plan, {of_run, 1}, outbox_->found_before());
  }
  certificate.found = delivered;
  if (ending.verdict == v1::VERDICT_SUCCEEDED) ending = ending_of(certificate);
  // An earlier run may have sent pairs that this one's certificate does not speak of.
  const Index certified = std::min(delivered, outbox_->sent().certified_count());
  if (ending.verdict == v1::VERDICT_SUCCEEDED && certificate.complete &&
      (delivered != certificate.expected || certified != delivered)) {
    ending = {v1::VERDICT_SHORT, std::to_string(certified) +
                                     " checked eigenpairs were delivered, but " +
                                     std::to_string(certificate.expected) + " were counted"};
  }
  Statistics statistics = outbox_->statistics();
  statistics.seconds = seconds_run();
  return make_outcome(ending, certificate, statistics);
}

double Job::seconds_run() const {
  if (!run_start_) return earlier_seconds_;
  return earlier_seconds_ + std::chrono::duration<double>(Clock::now() - *run_start_).count();
}

v1::EventBatch Job::read(EventLog::Cursor& cursor) const {
  const bool was_finished = finished_;  // if so, the log below is whole
  v1::EventBatch batch = log_.read(cursor);
  if (was_finished && cursor.sequence == log_.last_sequence()) {
    v1::Event* event = batch.add_events();
    event->set_sequence(++cursor.sequence);
    const std::lock_guard lock(mutex_);
    *event->mutable_outcome() = status_.outcome();
  }
  if (batch.events().empty() && !was_finished && dismissed_) {
    throw Refusal(Fault::kUnavailable, "the server is shutting down; the job resumes with it");
  }
  return batch;
}

SentAnswer Job::answer_sent(Index point) {
  const std::lock_guard lock(sent_mutex_);
  for (const std::uint64_t last = log_.last_sequence(); sent_cursor_.sequence < last;) {
    const v1::EventBatch batch = log_.read(sent_cursor_);
    for (const v1::Event& event : batch.events()) sent_.take(event);
  }
  if (point < 0 || point >= (spec_.has_sweep() ? sent_.points() : 1)) {
    throw Refusal(Fault::kNotFound, id() + " has no point " + std::to_string(point));
  }
  return sent_.of_point(point);
}

Job::Subscription::Subscription(Job& job, std::function<void()> wake) : job_(job) {
  const std::lock_guard lock(job_.readers_mutex_);
  place_ = job_.readers_.insert(job_.readers_.end(), std::move(wake));
}

Job::Subscription::~Subscription() {
  const std::lock_guard lock(job_.readers_mutex_);
  job_.readers_.erase(place_);
}

void Job::dismiss_readers() {
  dismissed_ = true;
  wake_readers();
}

void Job::wake_readers() {
  const std::lock_guard lock(readers_mutex_);
  for (const auto& wake : readers_) wake();
}

}  // namespace plmr::server
