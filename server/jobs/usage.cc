#include "server/jobs/usage.h"

#include <map>
#include <string>
#include <utility>

#include "server/base/text.h"

namespace plmr::server {

v1::GetUsageResponse usage_by_owner(Catalog& catalog, const Registry<Job>& jobs) {
  std::map<std::string, v1::Usage> owners;
  const auto charge = [&](const Entry& entry) -> v1::Usage& {
    v1::Usage& usage = owners[entry.identity().owner];
    usage.set_disk_bytes(usage.disk_bytes() + entry.disk_bytes());
    return usage;
  };
  for (const auto& problem : catalog.problems().all()) {
    v1::Usage& usage = charge(*problem);
    usage.set_problems(usage.problems() + 1);
  }
  for (const auto& vectors : catalog.vector_sets().all()) {
    v1::Usage& usage = charge(*vectors);
    usage.set_vector_sets(usage.vector_sets() + 1);
  }
  for (const auto& preconditioner : catalog.preconditioners().all()) {
    v1::Usage& usage = charge(*preconditioner);
    usage.set_preconditioners(usage.preconditioners() + 1);
  }
  for (const auto& job : jobs.all()) {
    v1::Usage& usage = charge(*job);
    const v1::JobState state = job->state();
    if (state == v1::JOB_STATE_QUEUED) usage.set_queued_jobs(usage.queued_jobs() + 1);
    if (state == v1::JOB_STATE_RUNNING) usage.set_running_jobs(usage.running_jobs() + 1);
    if (state == v1::JOB_STATE_FINISHED) usage.set_finished_jobs(usage.finished_jobs() + 1);
  }
  const Facilities& facilities = catalog.facilities();
  for (const auto& [owner, bytes] : facilities.memory.leased_by_owner()) {
    owners[owner].set_memory_bytes(bytes);
  }
  for (const auto& [owner, seconds] : facilities.processors.seconds_by_owner()) {
    owners[owner].set_processor_seconds(seconds);
  }

  v1::GetUsageResponse response;
  for (auto& [owner, usage] : owners) {
    usage.set_owner(well_formed(owner));
    *response.add_owners() = std::move(usage);
  }
  return response;
}

}  // namespace plmr::server
