#pragma once

#include <string>
#include <string_view>

#include "client/commands/arguments.h"
#include "plmr/v1/job.pb.h"

// From the flags to the server's messages.
namespace plmr::client {

// The endpoint, with a private server's flags filled in.
Endpoint any_server(const Arguments& arguments);

// Throws BadInput saying that `what` needs --server, unless it was given.
const Endpoint& shared_server(const Arguments& arguments, const std::string& what);

// Whether the operand names something on a server rather than a file.
bool names_resource(std::string_view kind, const std::string& operand, const Arguments& arguments);

// How many of the flags that select eigenvalues were given.
int selections_given(const Arguments& arguments);

// Throws BadInput unless exactly one was given.
v1::Selection selection_of(const Arguments& arguments, Unit unit);

// Throws BadInput if a flag would have no effect.
void check_preconditioner_flags(const Arguments& arguments);

// All of a job that does not depend on its problem. Throws BadInput if flags contradict each other.
v1::JobSpec spec_of(const Arguments& arguments);

}  // namespace plmr::client
