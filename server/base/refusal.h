#pragma once

#include <stdexcept>
#include <string>

namespace plmr::server {

enum class Fault {
  kNotFound,
  kNotReady,
  kOutOfRange,
  kOverLimit,
  kUnauthenticated,
  kNotPermitted,
  kUnavailable,
  kDamaged,
};

// Why the server cannot do what was asked. Bad input and lack of memory are the core's InputError
// and MemoryError instead.
class Refusal : public std::runtime_error {
 public:
  Refusal(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

}  // namespace plmr::server
