#include "core/context.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <vector>

namespace plmr {

void Context::run_parallel(Index count, int threads, const std::function<void(Index)>& task) {
  std::atomic<Index> next = 0;
  const auto drain = [&] {
    try {
      for (Index i = next++; i < count; i = next++) task(i);
    } catch (...) {
      next = count;
      throw;
    }
  };
  // A future from std::async joins in its destructor, so no task outlives an exception.
  std::vector<std::future<void>> others;
  for (Index i = 1; i < std::min<Index>(count, threads); ++i) {
    others.push_back(std::async(std::launch::async, drain));
  }
  drain();
  for (auto& other : others) other.get();
}

const FactorSite& Context::site() {
  static const FactorSite usual;
  return usual;
}

}  // namespace plmr
