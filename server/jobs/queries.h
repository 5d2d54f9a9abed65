#pragma once

#include <atomic>
#include <string>

#include "server/jobs/job.h"
#include "server/store/catalog.h"

// The computations that answer one call, and leave nothing behind. Each runs on the calling thread,
// and waits there for memory and for processors.
namespace plmr::server {

struct Query {
  Catalog& catalog;
  const Registry<Job>& jobs;
  const std::string& owner;
  const std::atomic<bool>& stop;
};

v1::MakePlanResponse answer(const Query& query, const v1::MakePlanRequest& request);
v1::FindCutsResponse answer(const Query& query, const v1::FindCutsRequest& request);
v1::CountBinsResponse answer(const Query& query, const v1::CountBinsRequest& request);
v1::Certificate answer(const Query& query, const v1::MergeCertificatesRequest& request);
v1::ForecastResponse answer(const Query& query, const v1::JobSpec& request);
v1::SolveResponse answer(const Query& query, const v1::SolveRequest& request);

}  // namespace plmr::server
