#pragma once

#include <algorithm>
#include <utility>

#include "server/engine/answer.h"
#include "server/engine/shared_context.h"

namespace plmr::server {

// Gathers a whole answer in memory, as part of the computation of another context.
class Collector : public SharedContext {
 public:
  explicit Collector(const SharedContext& context) : SharedContext(context) {}

  void on_plan(const Plan& plan) override { check_room(plan.expected); }

  void on_eigenpair(const Eigenpair& pair) override {
    check_room(std::ssize(answer_) + 1);
    answer_.push_back({pair, {pair.vector.begin(), pair.vector.end()}});
    answer_.back().pair.vector = {};
  }

  Answer take_answer() {
    std::ranges::sort(answer_, {}, [](const KeptPair& kept) { return kept.pair.index; });
    return std::exchange(answer_, {});
  }

 private:
  // Throws unless this many pairs may be kept.
  virtual void check_room(Index pairs) const = 0;

  Answer answer_;
};

}  // namespace plmr::server
