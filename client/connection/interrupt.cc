#include "client/connection/interrupt.h"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string_view>

#include "client/failure.h"

namespace plmr::client {
namespace {

std::atomic<int> interrupts = 0;
std::atomic<bool> deferring = false;

void on_interrupt(int /*signal*/) {
  // Ctrl-C also ends the rest of a pipeline, which must not cut our own ending short.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  if (++interrupts <= 2 && deferring) return;
  constexpr std::string_view kMessage = "\nplmr: interrupted\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  _exit(static_cast<int>(ExitStatus::kInterrupted));
}

}  // namespace

void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = on_interrupt;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

DeferredInterrupts::DeferredInterrupts() { deferring = true; }

DeferredInterrupts::~DeferredInterrupts() { deferring = false; }

int interrupt_count() { return interrupts; }

}  // namespace plmr::client
