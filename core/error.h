#pragma once

#include <stdexcept>

namespace plmr {

// The problem or the request is at fault. The message names the cause in the user's terms.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The work does not fit the memory allowed. The message gives the size needed and the way on.
class MemoryError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Thrown by Context::poll() to unwind a computation that is no longer wanted.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

}  // namespace plmr
