#pragma once

#include <vector>

#include "client/commands/arguments.h"
#include "client/connection/service.h"

namespace plmr::client {

// Throws BadInput if an output file cannot be written, or would replace an input or another output.
void check_output_files(const Arguments& arguments);

enum class OnInterrupt { kCancelJob, kLeaveJob };

// Follows a job to its end, writes the files asked for, and prints the answer. Whatever goes wrong
// on the way, what was found is printed. Interrupts must be deferred.
ExitStatus follow_job(Service& service, const v1::Job& job, const Arguments& arguments,
                      OnInterrupt on_interrupt, const std::vector<Timing>& timings = {});

}  // namespace plmr::client
