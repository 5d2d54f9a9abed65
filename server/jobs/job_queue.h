#pragma once

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/jobs/job.h"
#include "server/store/catalog.h"

namespace plmr::server {

// Every owner's jobs, and which of them run. Thread-safe.
class JobQueue {
 public:
  explicit JobQueue(Catalog& catalog) : catalog_(catalog), facilities_(catalog.facilities()) {}

  const Registry<Job>& jobs() const { return jobs_; }

  std::shared_ptr<Job> submit(const std::string& owner, const v1::SubmitJobRequest& request);
  void cancel(const std::shared_ptr<Job>& job);
  void remove(const std::shared_ptr<Job>& job);

  // Queues the job again if it had not finished. Null if the record cannot be used.
  std::shared_ptr<Entry> recover(const Record& record, const Recovered& earlier);

  // No job is started before the first, or after the second.
  void open();
  void close();

  // Call often: publishes the running jobs' events, and enforces time limits.
  void tick();

  // Deletes the jobs that finished before `time`, and keeps unfinished jobs' inputs from expiring.
  void expire(double time);

  // Stops every unfinished job: to be resumed, if the server has a state folder.
  void stop_all();
  void dismiss_readers();

  struct Counts {
    std::size_t queued = 0;
    std::size_t running = 0;
  };
  Counts counts() const;

 private:
  void enqueue(const std::shared_ptr<Job>& job);
  void finish_if_queued(const std::shared_ptr<Job>& job);
  void start_jobs();  // needs mutex_
  std::vector<std::shared_ptr<Job>> unfinished() const;

  Catalog& catalog_;
  Facilities& facilities_;
  Registry<Job> jobs_{"job"};
  std::mutex submit_mutex_;  // so that two calls with one request id make one job

  mutable std::mutex mutex_;  // guards all below
  std::list<std::shared_ptr<Job>> queued_;
  std::list<std::shared_ptr<Job>> running_;  // they have a thread, though it may wait for memory
  bool open_ = false;
};

}  // namespace plmr::server
