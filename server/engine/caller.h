#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "core/context.h"
#include "plmr/v1/eigensolver.pb.h"

namespace plmr::server {

// The caller could not multiply. Unlike an InputError at one point, it ends a whole sweep.
class CallerError : public std::runtime_error {
 public:
  CallerError(const std::string& message, bool gone) : std::runtime_error(message), gone_(gone) {}
  static CallerError departure() {
    return {"the caller that applies the job's operators has gone", true};
  }

  bool gone() const { return gone_; }

 private:
  bool gone_;
};

// A client that multiplies blocks by its operators, one block at a time. Thread-safe.
class Caller {
 public:
  static constexpr int kPreconditioner = -1;

  // `wake` says that next_chunk() has something new. It must not block, and is not called once
  // leave() has returned.
  explicit Caller(std::function<void()> wake) : wake_(std::move(wake)) {}

  // The jobs' side. Holds no processor while it waits. Throws CallerError and Cancelled.
  std::string multiply(int term, const std::string& label, Index columns, std::string block,
                       Context& context);
  bool gone() const { return gone_; }

  // The stream's side. take() throws InputError for a reply that was not asked for.
  bool next_chunk(v1::BlockChunk& chunk);
  void take(const v1::OperatorReply& reply);
  void leave();

 private:
  // It runs to its end even if its job is cancelled, so that the next one finds the stream in step.
  struct Exchange {
    bool ended() const { return sent == data.size() && (error || received == sent); }

    int term = 0;
    Index columns = 0;
    std::string data = {};  // the block, overwritten by its product
    std::size_t sent = 0;
    std::size_t received = 0;
    std::optional<std::string> error = {};
    bool awaited = false;
  };

  void await(std::unique_lock<std::mutex>& lock, Context& context,
             const std::function<bool()>& condition);

  std::mutex wake_mutex_;
  std::function<void()> wake_;  // guarded by wake_mutex_

  std::mutex mutex_;
  std::condition_variable changed_;
  Exchange exchange_;  // guarded by mutex_
  std::atomic<bool> gone_ = false;
};

}  // namespace plmr::server
