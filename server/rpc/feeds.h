#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/jobs/job.h"
#include "server/store/registry.h"

// What the two server streams send. Constructors and next() may block, and throw Refusal.
namespace plmr::server {

enum class Flow {
  kMore,  // here is a message
  kLast,  // here is the last message
  kWait,  // nothing until the feed calls `wake`
  kEnd,   // nothing more
};

class EventFeed {
 public:
  using Request = v1::WatchJobRequest;
  using Message = v1::EventBatch;

  EventFeed(const Registry<Job>& jobs, const std::string& owner, const Request& request,
            std::function<void()> wake);
  Flow next(Message& message);

 private:
  std::shared_ptr<Job> job_;
  Job::Subscription subscription_;
  EventLog::Cursor cursor_;
  bool past_outcome_ = false;
};

class VectorFeed {
 public:
  using Request = v1::FetchVectorsRequest;
  using Message = v1::VectorChunk;

  // The request must outlive the calls of next().
  VectorFeed(const Registry<Job>& jobs, const std::string& owner, const Request& request,
             const std::function<void()>& wake);
  Flow next(Message& message);

 private:
  void advance();

  std::shared_ptr<Job> job_;
  const Request& request_;
  SentAnswer sent_;
  int requested_ = 0;  // how many of the request's indices have been begun
  std::optional<Index> index_;
  std::size_t piece_ = 0;
};

}  // namespace plmr::server
