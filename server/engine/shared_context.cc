#include "server/engine/shared_context.h"

#include <algorithm>
#include <future>
#include <optional>
#include <system_error>
#include <vector>

namespace plmr::server {
namespace {

// The core polls one context from all its threads, and each has a turn of its own.
thread_local std::optional<Processors::Turn> this_threads_turn;

// Holds a processor for this thread, or lets go of the one it has, until the end of a scope.
class TurnScope {
 public:
  TurnScope(Processors::Share& share, bool hold)
      : share_(share), held_before_(this_threads_turn.has_value()) {
    set(hold);
  }
  TurnScope(const TurnScope&) = delete;
  TurnScope& operator=(const TurnScope&) = delete;
  ~TurnScope() { set(held_before_); }

 private:
  void set(bool hold) {
    if (!hold) this_threads_turn.reset();
    if (hold && !this_threads_turn) this_threads_turn.emplace(share_);
  }

  Processors::Share& share_;
  bool held_before_;
};

}  // namespace

void SharedContext::compute(const std::function<void()>& work) {
  const TurnScope turn(*share_, true);
  poll();
  work();
}

bool SharedContext::keep_going() {
  if (this_threads_turn) this_threads_turn->offer();
  return !stop().load(std::memory_order_relaxed);
}

void SharedContext::run_parallel(Index count, int threads, const std::function<void(Index)>& task) {
  std::atomic<Index> next = 0;
  const auto drain = [&] {
    const TurnScope turn(*share_, true);
    try {
      for (Index i = next++; i < count; i = next++) task(i);
    } catch (...) {
      next = count;
      throw;
    }
  };
  const Index width = std::min<Index>({count, threads, processor_count_});
  if (width <= 1) return drain();

  // This thread must not hold a processor while it waits for the others, which a future from
  // std::async does in its destructor.
  const TurnScope waiting(*share_, false);
  std::vector<std::future<void>> others;
  try {
    for (Index i = 1; i < width; ++i) others.push_back(std::async(std::launch::async, drain));
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
  }
  drain();
  for (auto& other : others) other.get();
}

void SharedContext::run_if_free(const std::function<void()>& work) {
  const TurnScope restore(*share_, this_threads_turn.has_value());
  if (this_threads_turn || this_threads_turn.emplace(*share_, std::try_to_lock).holding()) work();
}

void SharedContext::run_idle(const std::function<void()>& wait) {
  const TurnScope waiting(*share_, false);
  wait();
}

}  // namespace plmr::server
