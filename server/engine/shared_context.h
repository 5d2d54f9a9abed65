#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>

#include "core/solve/observer.h"
#include "server/engine/processors.h"

namespace plmr::server {

// What the server offers to factors that are not kept in its memory.
struct FactorOffer {
  FactorSite site = {};
  std::function<std::shared_ptr<void>(std::uint64_t bytes)> claim_disk = nullptr;
};

// Runs the core on the server's processors, in turns with other computations, until `stop` is set.
// A copy is part of the same computation, so that each point of a sweep can have its own observer.
class SharedContext : public Observer {
 public:
  SharedContext(Processors& processors, const std::string& owner, const std::atomic<bool>& stop,
                const FactorOffer* offer = nullptr)
      : share_(std::make_shared<Processors::Share>(processors, owner, stop)),
        processor_count_(processors.count()),
        offer_(offer) {}

  // Runs `work` on this thread once it has a processor. Throws Cancelled if stopped before that.
  void compute(const std::function<void()>& work);

  const std::string& owner() const { return share_->owner(); }
  const std::atomic<bool>& stop() const { return share_->stop(); }

  bool keep_going() override;

  // Calls may be nested.
  void run_parallel(Index count, int threads, const std::function<void(Index)>& task) override;
  void run_if_free(const std::function<void()>& work) override;
  void run_idle(const std::function<void()>& wait) override;

  const FactorSite& site() override { return offer_ != nullptr ? offer_->site : Context::site(); }
  std::shared_ptr<void> claim_disk(std::uint64_t bytes) override {
    return offer_ != nullptr ? offer_->claim_disk(bytes) : nullptr;
  }

 private:
  std::shared_ptr<Processors::Share> share_;
  int processor_count_;
  const FactorOffer* offer_;
};

}  // namespace plmr::server
