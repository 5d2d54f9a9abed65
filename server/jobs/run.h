#pragma once

#include "server/jobs/job.h"

namespace plmr::server {

// Runs the job on the calling thread, which waits for memory and for processors. Leaves it
// finished, unless it was stopped to be resumed. Throws nothing.
void run_job(Facilities& facilities, Job& job);

}  // namespace plmr::server
