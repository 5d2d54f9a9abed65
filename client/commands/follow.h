#pragma once

#include <vector>

#include "client/commands/arguments.h"
#include "client/connection/service.h"

namespace plmr::client {

enum class OnInterrupt { kCancelJob, kLeaveJob };

// A job as far as it could be followed.
struct Followed {
  v1::Job job;
  Answer answer;
  std::vector<Answer> points;  // of a sweep
  std::size_t printed = 0;     // the eigenpairs, or points, that have gone out as JSON Lines
  bool server_answers = true;
};

struct Following {
  OnInterrupt on_interrupt = OnInterrupt::kCancelJob;
  bool print_lines = false;          // print JSON Lines as they come
  std::vector<Timing> timings = {};  // the client's own, so far
};

// Follows a job to its end, showing its progress. Whatever goes wrong on the way, what was found is
// kept. Interrupts must be deferred.
Followed follow_job(Service& service, const v1::Job& job, const Arguments& arguments,
                    const Following& how);

}  // namespace plmr::client
