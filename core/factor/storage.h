#pragma once

namespace plmr {

// Where the triangular factor is kept.
enum class FactorStorage { kAuto, kMemory, kDisk, kMpi };

}  // namespace plmr
