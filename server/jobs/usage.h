#pragma once

#include "server/jobs/job.h"
#include "server/store/catalog.h"

namespace plmr::server {

// What each owner holds and does.
v1::GetUsageResponse usage_by_owner(Catalog& catalog, const Registry<Job>& jobs);

}  // namespace plmr::server
