#pragma once

#include "core/solve/solver.h"
#include "plmr/v1/job.pb.h"

// Between the protocol's messages and the core's structs. Reading a message that the core could not
// safely be given throws InputError.
namespace plmr::server {

Selection from_proto(const v1::Selection& selection);
PreconditionerOptions from_proto(const v1::PreconditionerOptions& options);
Options from_proto(const v1::Options& options, int default_threads);
Slice from_proto(const v1::Slice& slice);
Plan from_proto(const v1::Plan& plan);
Statistics from_proto(const v1::Statistics& statistics);
Certificate from_proto(const v1::Certificate& certificate);

v1::Stage to_proto(Stage stage);
v1::Remedy to_proto(Remedy remedy);
v1::Selection to_proto(const Selection& selection);
v1::Cut to_proto(const Cut& cut);
v1::Slice to_proto(const Slice& slice);
v1::Plan to_proto(const Plan& plan);
v1::Eigenpair to_proto(const Eigenpair& pair);
v1::Statistics to_proto(const Statistics& statistics);
v1::Certificate to_proto(const Certificate& certificate);

}  // namespace plmr::server
