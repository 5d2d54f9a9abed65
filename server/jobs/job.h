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

#include "server/jobs/event_log.h"
#include "server/jobs/ledger.h"
#include "server/store/resources.h"

namespace plmr::server {

class Job;

// What a job holds on to until it has finished, deleted or not.
struct JobInputs {
  std::shared_ptr<StoredProblem> problem;
  std::shared_ptr<StoredPreconditioner> preconditioner;
  std::shared_ptr<StoredVectors> start_vectors;
  std::shared_ptr<Job> start_job;
};

struct Ending {
  v1::Verdict verdict = v1::VERDICT_UNSPECIFIED;
  std::string message;
};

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
  bool finished() const { return finished_; }
  double finish_time() const;

  // Asks the run to unwind. The first ending given stands. With none, the job is to resume later.
  void stop(std::optional<Ending> ending);
  const std::atomic<bool>& stopping() const { return stopping_; }
  std::optional<Ending> ending() const;

  // As stop(), and recorded, so that a restart does not undo it.
  void cancel();

  // Enforces the time limit. Returns whether attend() has something to do, and none is under way.
  bool needs_attention();

  // Publishes what the run has reported, and finishes a stopped job whose run is slow to unwind.
  void attend();

  // The run's side.
  std::optional<Plan> begin_run(const std::optional<Plan>& given, double preparation_seconds);
  void report(const std::function<void(Ledger&)>& change);
  void report_eigenpair(const Eigenpair& pair);
  void publish();
  void finish(Ending ending, const Summary* summary = nullptr);

  // Readers' side. read() gives the next events, if any, with the outcome as the last of all.
  v1::EventBatch read(EventLog::Cursor& cursor) const;
  IndexSet indices_sent();
  const VectorFile& vectors() const { return vectors_; }
  Index vector_place(Index index) const { return index - first_index_; }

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

  void publish_locked();  // needs write_mutex_
  v1::Outcome make_outcome(const Ending& ending, const Summary* summary) const;  // needs mutex_
  double seconds_run() const;                                                    // needs mutex_
  void wake_readers();

  Facilities& facilities_;
  const v1::JobSpec spec_;
  const v1::Problem problem_;
  Index first_index_ = 0;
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
  std::unique_ptr<Ledger> ledger_;  // null once finished
  std::optional<Ending> ending_;
  Clock::time_point stop_time_;
  std::optional<Clock::time_point> run_start_;
  double earlier_seconds_ = 0;
  bool closed_ = false;  // to reports

  std::mutex readers_mutex_;
  std::list<std::function<void()>> readers_;  // guarded by readers_mutex_

  std::mutex sent_mutex_;  // guards this group
  IndexSet sent_;
  EventLog::Cursor sent_cursor_;
};

}  // namespace plmr::server
