#pragma once

#include "client/commands/arguments.h"

namespace plmr::client {

ExitStatus run_solve(const Arguments& arguments);
ExitStatus run_modes(const Arguments& given);
ExitStatus run_verify(const Arguments& arguments);
ExitStatus run_watch(const Arguments& arguments);
ExitStatus run_count(const Arguments& given);
ExitStatus run_example(const Arguments& arguments);
ExitStatus run_convert(const Arguments& arguments);

// These need a shared server.
ExitStatus run_upload(const Arguments& arguments);
ExitStatus run_create_preconditioner(const Arguments& arguments);
ExitStatus run_problems(const Arguments& arguments);
ExitStatus run_preconditioners(const Arguments& arguments);
ExitStatus run_jobs(const Arguments& arguments);
ExitStatus run_cancel(const Arguments& arguments);
ExitStatus run_delete(const Arguments& arguments);
ExitStatus run_usage(const Arguments& arguments);
ExitStatus run_info(const Arguments& arguments);

}  // namespace plmr::client
