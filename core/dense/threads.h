#pragma once

#include <algorithm>
#include <atomic>
#include <functional>

#include "core/context.h"

namespace plmr {

// A number of threads that share the loops of one computation. Loops may nest: an inner one gets
// the threads that the outer one has left idle.
class Team {
 public:
  Team(Context& context, int threads)
      : context_(context), size_(std::max(threads, 1)), idle_(size_ - 1) {}

  Context& context() const { return context_; }
  int size() const { return size_; }

  // Runs task(0) .. task(count - 1), started in that order. Rethrows the first exception.
  template <class Task>
  void run(Index count, const Task& task) {
    if (size_ > 1 && count > 1) return share(count, std::cref(task));
    for (Index i = 0; i < count; ++i) task(i);
  }

  // Runs task(first, end) on ranges of at most `length` that cover 0 .. count - 1.
  template <class Task>
  void run_ranges(Index count, Index length, const Task& task) {
    run((count + length - 1) / length,
        [&](Index i) { task(i * length, std::min(count, (i + 1) * length)); });
  }

 private:
  void share(Index count, const std::function<void(Index)>& task);

  Context& context_;
  int size_;
  std::atomic<int> idle_;
};

// While this lives, the long dense kernels and sparse products that its thread calls use that many
// threads. Their results do not depend on the number.
class KernelThreads {
 public:
  KernelThreads(Context& context, int threads);
  KernelThreads(const KernelThreads&) = delete;
  KernelThreads& operator=(const KernelThreads&) = delete;
  ~KernelThreads();

  // That of this thread's innermost scope, or else a team of one.
  static Team& team();

 private:
  Team team_;
  Team* outer_;
};

}  // namespace plmr
