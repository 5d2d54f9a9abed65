#include "core/count/task_memory.h"

#include <string>

#include "core/error.h"
#include "core/messages.h"

namespace plmr {

void TaskMemory::hold(Index columns, const char* purpose) {
  const std::size_t needed = std::size_t(columns) * column_bytes;
  if (!can_hold(columns)) {
    throw MemoryError(std::string(purpose) + " needs " + std::to_string(columns) +
                          " vectors at once. With the factorization that is " +
                          bytes_text(factor_bytes + needed) + " of memory, and " +
                          bytes_text(bytes) + " is allowed",
                      Remedy::kMoreMemory, std::size_t(tasks) * (factor_bytes + needed));
  }
  vector_bytes = std::max(vector_bytes, needed);
}

}  // namespace plmr
