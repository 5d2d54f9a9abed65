#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace plmr {

// The problem or the request is at fault. The message names the cause in the user's terms.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The way on from a lack of memory, for callers to put in their own terms.
enum class Remedy { kMoreMemory, kProbableEvidence, kFactorOnDisk, kSkipCounts, kSmallerSubspace };

// The work does not fit the memory allowed. The message gives the size needed.
class MemoryError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  MemoryError(const std::string& message, Remedy way_on, std::size_t needed = 0)
      : std::runtime_error(message), remedy(way_on), bytes(needed) {}

  Remedy remedy = Remedy::kMoreMemory;
  std::size_t bytes = 0;  // the whole need; zero if it is not known
};

// Thrown by Context::poll() to unwind a computation that is no longer wanted.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

}  // namespace plmr
