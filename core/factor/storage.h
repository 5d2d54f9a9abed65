#pragma once

namespace plmr {

// Where the triangular factor is kept. kAuto is memory, or the disk if it does not fit there.
enum class FactorStorage { kAuto, kMemory, kDisk, kMpi };

}  // namespace plmr
