#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "core/solve/observer.h"
#include "server/engine/processors.h"

namespace plmr::server {

// Runs the core on the server's processors, in turns with other computations, until `stop` is set.
class SharedContext : public Observer {
 public:
  SharedContext(Processors& processors, const std::string& owner, const std::atomic<bool>& stop)
      : share_(processors, owner, stop), processor_count_(processors.count()), stop_(stop) {}

  // Runs `work` on this thread once it has a processor. Throws Cancelled if stopped before that.
  void compute(const std::function<void()>& work);

  const std::atomic<bool>& stop() const { return stop_; }

  bool keep_going() override;
  void run_parallel(Index count, int threads, const std::function<void(Index)>& task) override;

 private:
  Processors::Share share_;
  int processor_count_;
  const std::atomic<bool>& stop_;
};

}  // namespace plmr::server
