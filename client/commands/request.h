#pragma once

#include <string>
#include <vector>

#include "client/commands/arguments.h"
#include "client/connection/service.h"

// Steps that the commands share on the way from the command line to the server.
namespace plmr::client {

// The endpoint, with a private server's flags filled in.
Endpoint any_server(const Arguments& arguments);

// Throws BadInput saying that `what` needs --server, unless it was given.
const Endpoint& shared_server(const Arguments& arguments, const std::string& what);

// Whether the operand names something on a server rather than a file.
bool names_resource(std::string_view kind, const std::string& operand, const Arguments& arguments);

// Throws BadInput unless exactly one was given.
v1::Selection selection_of(const Arguments& arguments);

// Throws BadInput if a flag would have no effect.
void check_preconditioner_flags(const Arguments& arguments);

v1::Options options_of(const Arguments& arguments);

// Reads the operands, and prints the readers' notices.
formats::Problem read_operands(const Arguments& arguments);

struct ServedProblem {
  v1::Problem problem;
  std::vector<Timing> timings;  // of reading and uploading
};

// Looks up the problem that the operands name, or reads and uploads it.
ServedProblem serve_problem(Service& service, const Arguments& arguments);

v1::Preconditioner build_preconditioner(Service& service, const Arguments& arguments,
                                        const v1::Problem& problem, double shift);

}  // namespace plmr::client
