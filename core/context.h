#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/error.h"
#include "core/scalar.h"

namespace plmr {

enum class Stage { kOrdering, kFactoring, kIterating, kChecking };

// What the machine offers to factors that are not kept in this process's memory.
struct FactorSite {
  // For a factor's file, which has no name and so cannot outlive the process. If empty, $TMPDIR or
  // else /var/tmp, as /tmp is often memory.
  std::filesystem::path scratch;

  // The command that starts MPI ranks, word by word; "{ranks}" stands for their number. The
  // helper's path is appended. If empty, MPI is refused.
  std::vector<std::string> launcher = {"mpiexec", "-n", "{ranks}"};

  // The program plmr-mumps. If empty, it is sought beside this program and then in $PATH.
  std::filesystem::path helper;
};

// What a long computation needs from its caller: whether to go on, and threads to run on.
class Context {
 public:
  virtual ~Context() = default;

  // Asked at least every few hundred milliseconds, from every thread at work, and as often as
  // every few microseconds. It may block, to lend the processor to other work.
  virtual bool keep_going() { return true; }

  // Runs task(0) .. task(count - 1), started in that order, at most `threads` at a time, and
  // returns when all have ended. Rethrows the first exception. Calls are never nested.
  virtual void run_parallel(Index count, int threads, const std::function<void(Index)>& task);

  // A factorization or a kernel shares its loops, which may take under a millisecond, with borrowed
  // threads. It may do so inside a task of run_parallel(). Each borrowed thread passes its part
  // through this, which may skip it if no processor is free: the others then do that part.
  virtual void run_if_free(const std::function<void()>& work) { work(); }

  // Calls `wait`, which blocks until borrowed threads have finished, and so needs no processor.
  virtual void run_idle(const std::function<void()>& wait) { wait(); }

  // Says what a long step is doing, and how much of it is done, from zero to one. It may come from
  // any thread at work.
  virtual void on_stage(Stage /*stage*/, double /*fraction*/) {}

  virtual const FactorSite& site();

  // Asked, from any thread at work, before a factor's file grows. It may throw to refuse. What it
  // returns is destroyed when the space is free again, perhaps after this context.
  virtual std::shared_ptr<void> claim_disk(std::uint64_t /*bytes*/) { return nullptr; }

  void poll() {
    if (!keep_going()) throw Cancelled();
  }
};

}  // namespace plmr
