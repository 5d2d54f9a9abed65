#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>

#include "server/jobs/ending.h"
#include "server/jobs/event_log.h"
#include "server/jobs/outbox.h"
#include "server/jobs/spec.h"

namespace plmr::server {

// A job's state, events and vectors. Thread-safe.
//
//   queued --begin_run--> running --finish--> finished
//   queued --finish--> finished
//
// Nothing leaves `finished`, and whatever a run reports after it is dropped. A restart makes a new
// Job, queued, from the record and the events.
class Job : public Entry {
 public:
  Job(Facilities& facilities, Identity identity, v1::Job description);

  // Call one of these first. The second is for an unfinished job that has been adopted.
  void accept(JobInputs inputs);
  void recover(JobInputs inputs);

  v1::Job describe() const;
  const v1::JobSpec& spec() const { return spec_; }
  const v1::Problem& problem() const { return problem_; }
  JobInputs inputs() const;
  v1::JobState state() const;
  bool finished() const { return finished_; }
  double finish_time() const;

  // Asks the run to unwind. The first ending given stands. With none, the job is to resume later.
  void stop(std::optional<Ending> ending);
  const std::atomic<bool>& stopping() const { return stopping_; }
  std::optional<Ending> ending() const;

  // As stop(), and recorded, so that a restart does not undo it.
  void cancel();

  // Enforces the time limit, and stops a job whose caller has gone. Returns whether attend() has
  // something to do, and none is under way.
  bool needs_attention();

  // Publishes what the run has reported, and finishes a stopped job whose run is slow to unwind.
  void attend();

  // The run's side. `certificate` speaks of what the run was given by begin_run().
  std::optional<Plan> begin_run(const std::optional<Plan>& given, const Statistics& preparation);
  void report(const std::function<void(Outbox&)>& change);
  void report_eigenpair(const Eigenpair& pair);
  void report_point(const Answer& answer, const v1::EventBatch& events);
  void publish();
  void finish(Ending ending, const Certificate* certificate = nullptr);

  // Throws Refusal. Better to fail now than after hours, with the disk full.
  void check_room_for_vectors(Index count) const;

  // Readers' side. read() gives the next events, if any, with the outcome as the last of all.
  v1::EventBatch read(EventLog::Cursor& cursor) const;
  const VectorFile& vectors() const { return vectors_; }

  // Throws Refusal for a point that has not been sent; a job that is no sweep has only point zero.
  SentAnswer answer_sent(Index point);

  // Calls `wake`, which must not block, whenever read() has something new to say.
  class Subscription {
   public:
    Subscription(Job& job, std::function<void()> wake);
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription();

   private:
    Job& job_;
    std::list<std::function<void()>>::iterator place_;
  };

  // Makes read() throw instead of giving nothing, because the server is going down.
  void dismiss_readers();

 private:
  using Clock = std::chrono::steady_clock;

  void publish_locked();                                                   // needs write_mutex_
  v1::Outcome outcome_of(Ending ending, const Certificate* of_run) const;  // needs mutex_
  double seconds_run() const;                                              // needs mutex_
  void wake_readers();

  Facilities& facilities_;
  const v1::JobSpec spec_;
  const v1::Problem problem_;
  const Index first_index_;
  EventLog log_;
  VectorFile vectors_;

  std::atomic<bool> finished_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> attended_ = false;
  std::atomic<bool> dismissed_ = false;

  // Held while writing the log or the record, and taken before mutex_, which is never held then.
  std::mutex write_mutex_;
  std::optional<Ending> write_failure_;  // guarded by write_mutex_

  mutable std::mutex mutex_;  // guards this group
  v1::Job status_;            // describe() without the spec and the problem
  JobInputs inputs_;
  std::unique_ptr<Outbox> outbox_;  // null once finished
  std::optional<Ending> ending_;
  Clock::time_point stop_time_;
  Clock::time_point publish_time_;
  std::optional<Clock::time_point> run_start_;
  double earlier_seconds_ = 0;
  bool closed_ = false;  // to reports

  std::mutex readers_mutex_;
  std::list<std::function<void()>> readers_;  // guarded by readers_mutex_

  std::mutex sent_mutex_;  // guards this group
  SentPairs sent_;
  EventLog::Cursor sent_cursor_;
};

}  // namespace plmr::server
