#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "client/commands/arguments.h"
#include "client/connection/service.h"
#include "client/modal/model.h"

// From the user's files to a problem on the server.
namespace plmr::client {

// What the operands and the flags that go with them hold.
struct Inputs {
  formats::Problem problem;
  Model model;
  std::vector<std::int32_t> fixed_rows;
};

// Prints the readers' notices. Files beside the matrices are looked for only if a flag needs them,
// or the command `weighs` modes.
Inputs read_inputs(const Arguments& arguments, bool weighs = false);

// The job.inp that goes with CalculiX's job.dof; empty for other dofs.
std::string deck_path(const formats::DofMap& dofs);

// The model of a problem that is on the server already.
Model read_model(const Arguments& arguments, std::int64_t order);

// With the domain of --domain. `reuse` is as in Service::upload_problem.
v1::Problem upload_inputs(Service& service, const Arguments& arguments, Inputs& inputs, bool reuse);

struct ServedProblem {
  v1::Problem problem;
  Unit unit;
  Model model;
  std::vector<Timing> timings;  // of reading and uploading
};

// Looks up the problem that the operands name, or reads and uploads it. `inspect` sees the files
// with their dofs, and so needs operands that are files.
ServedProblem serve_problem(Service& service, const Arguments& arguments,
                            const std::function<void(const Inputs&)>& inspect = {});

v1::Preconditioner build_preconditioner(Service& service, const Arguments& arguments,
                                        const v1::Problem& problem, double shift);

}  // namespace plmr::client
