#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "server/base/refusal.h"
#include "server/base/text.h"
#include "server/engine/caller.h"
#include "server/store/records.h"

namespace plmr::server {

// The open streams of ServeOperators, each visible to its owner alone. Thread-safe.
class Callers {
 public:
  void add(const Identity& identity, std::shared_ptr<Caller> caller) {
    const std::lock_guard lock(mutex_);
    callers_[{identity.owner, identity.id}] = std::move(caller);
  }

  void remove(const Identity& identity) {
    const std::lock_guard lock(mutex_);
    callers_.erase({identity.owner, identity.id});
  }

  // Throws Refusal.
  std::shared_ptr<Caller> find(const std::string& owner, const std::string& id) const {
    const std::lock_guard lock(mutex_);
    const auto found = callers_.find({owner, id});
    if (found != callers_.end()) return found->second;
    throw Refusal(Fault::kNotFound, "there is no open stream of operators " + quote(id));
  }

 private:
  mutable std::mutex mutex_;
  std::map<std::pair<std::string, std::string>, std::shared_ptr<Caller>> callers_;
};

}  // namespace plmr::server
