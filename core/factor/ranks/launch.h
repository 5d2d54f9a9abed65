#pragma once

#include <sys/types.h>

#include <cstddef>
#include <span>
#include <stdexcept>
#include <string>

#include "core/context.h"

namespace plmr::ranks {

// The launcher or a rank has ended.
class LostRanks : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The helper program under the site's launcher, with a line to rank zero. After any exception it
// can only be destroyed, which ends all its processes.
class Launch {
 public:
  // Throws InputError if the ranks do not start, and says what to install or what went wrong.
  Launch(int ranks, Context& context);
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch() { stop(); }

  template <class T>
  void send(std::span<T> items, Context& context) {
    send_bytes(std::as_bytes(items), context);
  }

  template <class T>
  void receive(std::span<T> items, Context& context) {
    receive_bytes(std::as_writable_bytes(items), context);
  }

 private:
  void start(int ranks, const FactorSite& site);
  void await_greeting(int ranks, Context& context);
  void stop();
  void send_bytes(std::span<const std::byte> bytes, Context& context);
  void receive_bytes(std::span<std::byte> bytes, Context& context);
  void wait_for(short event, Context& context);
  bool read_complaints();
  [[noreturn]] void report_loss();

  pid_t launcher_ = -1;
  int line_ = -1;
  int errors_ = -1;
  std::string complaints_;  // the start of what they have printed as errors
};

}  // namespace plmr::ranks
