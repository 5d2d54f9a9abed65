#pragma once

#include "core/error.h"

namespace plmr {

// Where the triangular factor is kept. kAuto is memory, or the disk if it does not fit there.
enum class FactorStorage { kAuto, kMemory, kDisk, kMpi };

// The disk or an MPI rank lacks room, which more of this process's memory would not cure.
class StorageError : public MemoryError {
 public:
  using MemoryError::MemoryError;
};

}  // namespace plmr
