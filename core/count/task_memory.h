#pragma once

#include <algorithm>
#include <cstddef>

#include "core/scalar.h"

namespace plmr {

// One task's share of the memory budget. Its factorization and its long vectors may each take what
// the other has never needed.
struct TaskMemory {
  std::size_t bytes = 0;  // zero is no limit
  std::size_t factor_bytes = 0;
  std::size_t vector_bytes = 0;
  std::size_t column_bytes = 0;
  int tasks = 1;  // of the job, with as much each

  // Zero is no limit.
  std::size_t left_for_factor() const {
    return bytes == 0 ? 0 : std::max<std::size_t>(bytes - std::min(vector_bytes, bytes), 1);
  }

  bool can_hold(Index columns) const {
    return bytes == 0 || factor_bytes + std::size_t(columns) * column_bytes <= bytes;
  }

  // Throws MemoryError, which says what they are for.
  void hold(Index columns, const char* purpose);
};

}  // namespace plmr
