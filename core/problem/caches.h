#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <utility>

#include "core/context.h"

namespace plmr {

// A value that the first caller makes while the others wait. A waiter can be cancelled, and if the
// maker fails or is cancelled, the next caller takes over.
template <class Value>
class MadeOnce {
 public:
  template <class Make>
  std::shared_ptr<const Value> get(Context& context, Make make) {
    std::unique_lock lock(mutex_);
    while (!idle_.wait_for(lock, kPollPeriod, [this] { return !making_; })) {
      lock.unlock();
      context.poll();
      lock.lock();
    }
    if (value_ != nullptr) return value_;
    making_ = true;
    lock.unlock();
    try {
      return finish(make());
    } catch (...) {
      finish(nullptr);
      throw;
    }
  }

  // Null until it is made. Never waits for the maker.
  std::shared_ptr<const Value> peek() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

 private:
  static constexpr std::chrono::milliseconds kPollPeriod{20};

  std::shared_ptr<const Value> finish(std::shared_ptr<const Value> value) {
    const std::lock_guard lock(mutex_);
    value_ = std::move(value);
    making_ = false;
    idle_.notify_all();
    return value_;
  }

  mutable std::mutex mutex_;
  std::condition_variable idle_;
  bool making_ = false;                 // guarded by mutex_
  std::shared_ptr<const Value> value_;  // guarded by mutex_
};

// The most recently used values, by shift, within a budget that starts at zero.
template <class Value>
class ShiftCache {
 public:
  std::shared_ptr<const Value> find(double shift) {
    const std::lock_guard lock(mutex_);
    const auto entry = std::ranges::find(entries_, shift, &Entry::shift);
    if (entry == entries_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, entry);
    return entry->value;
  }

  void keep(double shift, std::shared_ptr<const Value> value, std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    if (budget_ == 0 || bytes > budget_) return;
    if (std::ranges::find(entries_, shift, &Entry::shift) != entries_.end()) return;
    entries_.push_front({shift, std::move(value), bytes});
    bytes_ += bytes;
    trim();
  }

  void set_budget(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    budget_ = bytes;
    trim();
  }

  std::size_t bytes() const {
    const std::lock_guard lock(mutex_);
    return bytes_;
  }

 private:
  // Keeps the search short, and memory from growing with the number of shifts that a job visits.
  static constexpr std::size_t kMostEntries = 16;

  struct Entry {
    double shift;
    std::shared_ptr<const Value> value;
    std::size_t bytes;
  };

  void trim() {
    while (bytes_ > budget_ || entries_.size() > kMostEntries) {
      bytes_ -= entries_.back().bytes;
      entries_.pop_back();
    }
  }

  mutable std::mutex mutex_;
  std::list<Entry> entries_;  // guarded by mutex_; the most recent first
  std::size_t bytes_ = 0;     // guarded by mutex_
  std::size_t budget_ = 0;    // guarded by mutex_
};

}  // namespace plmr
