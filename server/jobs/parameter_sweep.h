#pragma once

#include "server/jobs/job.h"
#include "server/jobs/setup.h"

namespace plmr::server {

// Solves and reports the points that the job has not sent yet. The certificate is that of the whole
// sweep; the work has been reported with each point.
Summary sweep_parameters(Facilities& facilities, Job& job, const Setup& setup,
                         SharedContext& context);

}  // namespace plmr::server
