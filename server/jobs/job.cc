#include "server/jobs/job.h"

#include <utility>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/refusal.h"
#include "server/base/text.h"
#include "server/engine/translate.h"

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

Ending cancellation() { return {v1::VERDICT_CANCELLED, "the job was cancelled"}; }

}  // namespace

Job::Job(Facilities& facilities, Identity identity, v1::Job description)
    : Entry(facilities.storage, std::move(identity)),
      facilities_(facilities),
      spec_(std::move(*description.mutable_spec())),
      problem_(std::move(*description.mutable_problem())),
      log_(add_file(".events", DiskUse::kEvents),
           description.state() == v1::JOB_STATE_FINISHED ? description.last_sequence() - 1 : 0),
      vectors_(add_file(".vectors"), problem_.order(), problem_.is_complex()),
      finished_(description.state() == v1::JOB_STATE_FINISHED),
      status_(std::move(description)) {
  if (!spec_.plan().slices().empty()) first_index_ = spec_.plan().slices(0).first_index();
  status_.set_id(id());
  status_.set_create_time(this->identity().create_time());
  closed_ = finished_;
  if (finished_) return;
  status_.set_state(v1::JOB_STATE_QUEUED);
  ledger_ = std::make_unique<Ledger>();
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
      ledger_->replay(event);
      if (event.has_progress()) *status_.mutable_progress() = event.progress();
    });
  } catch (const std::exception& error) {
    return finish({v1::VERDICT_COULD_NOT_RUN, error.what()});
  }
  earlier_seconds_ = status_.progress().seconds();
  if (cancelled || deleted()) {
    finish(cancellation());
  } else if (ledger_->fruitless_runs() >= kMostFruitlessRuns) {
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
  if (limit > 0 && wall_time() > identity().create_time() + limit) {
    stop(Ending{v1::VERDICT_TIMED_OUT, "the job reached its time limit"});
  }
  const std::lock_guard lock(mutex_);
  return !closed_ && (ledger_->pending() > 0 || ending_) && !attended_.exchange(true);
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

std::optional<Plan> Job::begin_run(const std::optional<Plan>& given, double preparation_seconds) {
  const std::lock_guard lock(mutex_);
  if (closed_) throw Cancelled();
  status_.set_state(v1::JOB_STATE_RUNNING);
  earlier_seconds_ += preparation_seconds;
  run_start_ = Clock::now();
  return ledger_->begin_run(given);
}

void Job::report(const std::function<void(Ledger&)>& change) {
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return;
    change(*ledger_);
    if (ledger_->pending() < kMostPendingItems) return;
  }
  publish();
}

void Job::report_eigenpair(const Eigenpair& pair) {
  bool wanted = false;
  report([&](Ledger& ledger) { wanted = ledger.wants(pair.index); });
  if (!wanted) return;
  if (spec_.options().vectors()) vectors_.write(vector_place(pair.index), pair.vector);
  report([&](Ledger& ledger) { ledger.add_eigenpair(pair); });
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
    if (ledger_->pending() == 0) return;
    batch = ledger_->take_batch(seconds_run());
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
  facilities_.tally.eigenpairs += progress.found() - status_.progress().found();
  *status_.mutable_progress() = progress;
}

void Job::finish(Ending ending, const Summary* summary) {
  JobInputs released;  // their files may go with them, so not under a lock
  {
    const std::lock_guard writing(write_mutex_);
    if (finished_) return;
    std::unique_lock lock(mutex_);
    closed_ = true;
    ledger_->release_all();
    lock.unlock();
    publish_locked();
    if (write_failure_) ending = *write_failure_;

    v1::Job record = describe();
    record.set_state(v1::JOB_STATE_FINISHED);
    record.set_finish_time(wall_time());
    record.set_last_sequence(log_.last_sequence() + 1);
    lock.lock();
    *record.mutable_outcome() = make_outcome(ending, summary);
    lock.unlock();
    try {
      save(record.SerializeAsString());
    } catch (const std::exception& error) {
      log(Level::kError, "cannot record the outcome, so a restart would resume the job",
          {{"job", id()}, {"cause", error.what()}});
    }
    const v1::Outcome& outcome = record.outcome();
    ++facilities_.tally.jobs_by_verdict.at(outcome.verdict());
    facilities_.tally.factorizations += outcome.statistics().factorizations();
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
    ledger_.reset();
    finished_ = true;
  }
  wake_readers();
}

v1::Outcome Job::make_outcome(const Ending& ending, const Summary* summary) const {
  v1::Outcome outcome;
  outcome.set_verdict(ending.verdict);
  outcome.set_message(well_formed(ending.message));
  if (summary != nullptr) *outcome.mutable_statistics() = to_proto(summary->statistics);
  outcome.mutable_statistics()->set_seconds(seconds_run());

  // The summary speaks of the last run, and the certificate of all of them.
  Certificate certificate = summary != nullptr ? summary->certificate : Certificate{};
  certificate.found = status_.progress().found();
  if (const std::optional<Plan>& plan = ledger_->plan()) {
    certificate.expected = plan->expected;
    const bool certifies = !spec_.options().has_certify() || spec_.options().certify();
    if (summary == nullptr && certifies) certificate.basis = plan->basis;
  }
  if (ending.verdict == v1::VERDICT_SUCCEEDED && certificate.complete &&
      certificate.found != certificate.expected) {
    outcome.set_verdict(v1::VERDICT_SHORT);
    outcome.set_message(std::to_string(certificate.found) + " eigenpairs were delivered, but " +
                        std::to_string(certificate.expected) + " were counted");
  }
  if (outcome.verdict() != v1::VERDICT_SUCCEEDED) {
    certificate.complete = false;
    // Whatever the core made of being stopped, the server knows why it was.
    if (ending.verdict != v1::VERDICT_SHORT) certificate.reasons = {outcome.message()};
  }
  *outcome.mutable_certificate() = to_proto(certificate);
  return outcome;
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

IndexSet Job::indices_sent() {
  const std::lock_guard lock(sent_mutex_);
  for (const std::uint64_t last = log_.last_sequence(); sent_cursor_.sequence < last;) {
    const v1::EventBatch batch = log_.read(sent_cursor_);
    for (const v1::Event& event : batch.events()) {
      if (event.has_eigenpair()) sent_.insert(event.eigenpair().index());
    }
  }
  return sent_;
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
