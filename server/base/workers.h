#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>

namespace plmr::server {

// Threads for tasks that may block for hours, so a task never waits for another to end. The
// server's limits bound their number, and Processors decides which of them compute.
class Workers {
 public:
  Workers() = default;
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  // Waits for every task.
  ~Workers();

  // The task must not throw. If the system has no more threads to give, it waits for a busy one.
  void run(std::function<void()> task);

  // For a task that must not wait for that. Throws std::system_error if there is no thread for it.
  void run_now(std::function<void()> task);

  // Returns when no task is running.
  void wait();

 private:
  void find_thread();  // needs the mutex
  void serve();

  std::mutex mutex_;  // guards all below
  std::condition_variable has_task_;
  std::condition_variable quieter_;
  std::deque<std::function<void()>> tasks_;
  std::size_t threads_ = 0;
  std::size_t busy_ = 0;
  bool closing_ = false;
};

}  // namespace plmr::server
