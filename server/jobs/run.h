#pragma once

#include <atomic>
#include <string>

#include "server/jobs/job.h"
#include "server/store/catalog.h"

// The computations that clients ask for. Each runs on the calling thread, and waits there for
// memory and for processors.
namespace plmr::server {

// Leaves the job finished, unless it was stopped to be resumed. Throws nothing.
void run_job(Facilities& facilities, Job& job);

v1::MakePlanResponse run_plan(Catalog& catalog, const std::string& owner,
                              const v1::MakePlanRequest& request, const std::atomic<bool>& stop);

v1::FindCutsResponse run_cuts(Catalog& catalog, const std::string& owner,
                              const v1::FindCutsRequest& request, const std::atomic<bool>& stop);

// The most slices in a plan and shifts in a request, so that either fits a message.
inline constexpr int kMostSlices = 16384;

}  // namespace plmr::server
