#pragma once

// Ctrl-C and SIGTERM. They end the program at once with status 130, except while there is a job to
// cancel and an answer to print.
namespace plmr::client {

void catch_interrupts();

// While one exists, the first two interrupts are only counted.
class DeferredInterrupts {
 public:
  DeferredInterrupts();
  DeferredInterrupts(const DeferredInterrupts&) = delete;
  DeferredInterrupts& operator=(const DeferredInterrupts&) = delete;
  ~DeferredInterrupts();
};

int interrupt_count();

}  // namespace plmr::client
