#pragma once

#include <memory>

#include "server/jobs/job_queue.h"
#include "server/rpc/gate.h"
#include "server/store/catalog.h"

namespace grpc {
class Service;
}

namespace plmr::server {

// The handlers of plmr.v1.Eigensolver.
std::shared_ptr<grpc::Service> make_service(Gate& gate, Catalog& catalog, JobQueue& queue);

}  // namespace plmr::server
