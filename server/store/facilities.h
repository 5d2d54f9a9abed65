#pragma once

#include <filesystem>

#include "server/base/settings.h"
#include "server/base/totals.h"
#include "server/base/workers.h"
#include "server/engine/memory_budget.h"
#include "server/engine/processors.h"
#include "server/engine/shared_context.h"
#include "server/store/storage.h"

namespace plmr::server {

// What all of a server's work shares.
struct Facilities {
  // `folder` is the state folder if the settings name one, and a temporary one otherwise.
  Facilities(const Settings& chosen, const std::filesystem::path& folder);

  // For a new computation.
  SharedContext context(const std::string& owner, const std::atomic<bool>& stop) {
    return {processors, owner, stop, &factor_offer};
  }

  const Settings settings;
  Storage storage;
  MemoryBudget memory;
  Processors processors;
  FactorOffer factor_offer;
  Totals totals;
  Workers workers;
};

}  // namespace plmr::server
