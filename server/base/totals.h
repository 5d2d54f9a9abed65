#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace plmr::server {

// Running totals for the metrics.
struct Totals {
  using Count = std::atomic<std::uint64_t>;

  std::array<Count, 17> calls_by_status = {};  // by gRPC's status code
  std::array<Count, 7> jobs_by_verdict = {};
  Count eigenpairs = 0;
  Count factorizations = 0;
};

}  // namespace plmr::server
