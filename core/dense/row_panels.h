#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/dense/threads.h"

namespace plmr {

// Some tens of columns of this many rows stay in the second cache.
inline constexpr Index kRowsPerPanel = 1024;

// Lets several kernels share one pass over long vectors. Calls work(first, rows, sums) on each
// panel of rows, with this thread's team, and returns the total of the `count` sums that each call
// sets. The total does not depend on the number of threads.
template <class Sum, class Work>
std::vector<Sum> sum_over_panels(Index rows, Index count, const Work& work) {
  constexpr Index kRowsPerTask = 64 * kRowsPerPanel;
  const Index tasks = (rows + kRowsPerTask - 1) / kRowsPerTask;
  std::vector<std::vector<Sum>> parts(tasks);
  KernelThreads::team().run_ranges(rows, kRowsPerTask, [&](Index begin, Index end) {
    std::vector<Sum> part(count);
    std::vector<Sum> sums(count);
    for (Index first = begin; first < end; first += kRowsPerPanel) {
      work(first, std::min(kRowsPerPanel, end - first), std::span(sums));
      for (Index i = 0; i < count; ++i) part[i] += sums[i];
    }
    parts[begin / kRowsPerTask] = std::move(part);
  });
  std::vector<Sum> total(count);
  for (const std::vector<Sum>& part : parts) {
    for (Index i = 0; i < count; ++i) total[i] += part[i];
  }
  return total;
}

template <class T>
View<T> rows_of(View<T> block, Index first, Index rows) {
  return block.block(first, 0, rows, block.cols);
}

}  // namespace plmr
