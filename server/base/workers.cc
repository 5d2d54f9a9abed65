#include "server/base/workers.h"

#include <chrono>
#include <system_error>
#include <thread>
#include <utility>

#include "server/base/failure.h"
#include "server/base/log.h"

namespace plmr::server {
namespace {

// Enough that ordinary traffic starts no threads.
constexpr std::size_t kMostIdleWorkers = 8;

// The core keeps work space for each thread, outside any lease. A thread that has worked this long
// may have much, and ends so as to free it.
constexpr std::chrono::milliseconds kLongTask(100);

}  // namespace

Workers::~Workers() {
  std::unique_lock lock(mutex_);
  closing_ = true;
  has_task_.notify_all();
  quieter_.wait(lock, [&] { return threads_ == 0; });
}

void Workers::run(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  try {
    find_thread();
  } catch (const std::system_error& error) {
    log(Level::kWarning, "a task must wait for a thread", {{"cause", explain(error)}});
  }
  tasks_.push_back(std::move(task));
}

void Workers::run_now(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  find_thread();
  tasks_.push_back(std::move(task));
}

void Workers::find_thread() {
  if (threads_ - busy_ > tasks_.size()) return has_task_.notify_one();
  std::thread(&Workers::serve, this).detach();
  ++threads_;
}

void Workers::wait() {
  std::unique_lock lock(mutex_);
  quieter_.wait(lock, [&] { return busy_ == 0 && tasks_.empty(); });
}

void Workers::serve() {
  std::unique_lock lock(mutex_);
  while (!tasks_.empty() || (!closing_ && threads_ - busy_ <= kMostIdleWorkers)) {
    if (tasks_.empty()) {
      has_task_.wait(lock);
      continue;
    }
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    ++busy_;
    lock.unlock();
    const auto start = std::chrono::steady_clock::now();
    task();
    task = nullptr;  // what it captured may take locks as it dies
    lock.lock();
    --busy_;
    quieter_.notify_all();
    const bool needed = threads_ - busy_ <= tasks_.size();
    if (!needed && std::chrono::steady_clock::now() - start > kLongTask) break;
  }
  --threads_;
  quieter_.notify_all();
}

}  // namespace plmr::server
