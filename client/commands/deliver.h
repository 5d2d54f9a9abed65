#pragma once

#include <span>

#include "client/commands/follow.h"
#include "client/modal/model.h"
#include "client/output/vector_files.h"

namespace plmr::client {

// Throws BadInput if an output file cannot be written, or would replace an input or another output.
void check_output_files(const Arguments& arguments);

// The vectors of these eigenpairs of a job that is no sweep. Visiting them throws Failure.
VectorStream vectors_of(Service& service, const Followed& followed,
                        std::span<const Eigenpair> eigenpairs);

// Writes the files asked for, and prints the answer.
ExitStatus deliver(Service& service, const Arguments& arguments, const Model& model,
                   Followed followed);

}  // namespace plmr::client
