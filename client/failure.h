#pragma once

#include <stdexcept>
#include <string>

namespace plmr::client {

enum class ExitStatus {
  kSuccess = 0,
  kCouldNotRun = 1,
  kBadInput = 2,
  kShort = 3,
  kInterrupted = 130,
};

// Ends the command with a message on standard error.
class Failure : public std::runtime_error {
 public:
  Failure(ExitStatus status, const std::string& message)
      : std::runtime_error(message), status_(status) {}

  ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

class BadInput : public Failure {
 public:
  explicit BadInput(const std::string& message) : Failure(ExitStatus::kBadInput, message) {}
};

class CouldNotRun : public Failure {
 public:
  explicit CouldNotRun(const std::string& message) : Failure(ExitStatus::kCouldNotRun, message) {}
};

}  // namespace plmr::client
