#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include "core/dense/threads.h"

namespace plmr::sparse {

// Treats denormal numbers as zero while it lives. Fill and solutions that decay exponentially
// reach them, and many processors then slow down a hundredfold.
class FlushDenormals {
 public:
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
#ifdef __SSE2__
  FlushDenormals() { _mm_setcsr(saved_ | kFlushResults | kFlushOperands); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushResults = 0x8000;
  static constexpr unsigned kFlushOperands = 0x0040;
  unsigned saved_ = _mm_getcsr();
#else
  FlushDenormals() {}
#endif
};

// Team::run_ranges(), with denormals flushed on whichever thread takes a range.
template <class Task>
void run_flushed(Team& team, Index count, Index length, const Task& task) {
  team.run_ranges(count, length, [&](Index first, Index end) {
    const FlushDenormals flush;
    task(first, end);
  });
}

}  // namespace plmr::sparse
