#pragma once

#include <memory>
#include <string>

#include "server/jobs/job_queue.h"
#include "server/rpc/gate.h"

namespace plmr::server {

// Serves Prometheus metrics over HTTP, at /metrics, while it lives. They are totals over all
// owners, and hold no text of theirs.
class MetricsEndpoint {
 public:
  MetricsEndpoint(const std::string& address, const Gate& gate, Catalog& catalog,
                  const JobQueue& queue);
  MetricsEndpoint(const MetricsEndpoint&) = delete;
  MetricsEndpoint& operator=(const MetricsEndpoint&) = delete;
  ~MetricsEndpoint();

  const std::string& address() const { return address_; }

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
  std::string address_;
};

}  // namespace plmr::server
