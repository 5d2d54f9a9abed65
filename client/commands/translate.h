#pragma once

#include "client/output/answer.h"
#include "plmr/v1/job.pb.h"

// From the server's messages to the printers' plain data.
namespace plmr::client {

// A job's annotation that says how to show its answer, and its value for --hz.
inline constexpr const char* kUnitAnnotation = "unit";
inline constexpr const char* kHertzAnnotation = "Hz";

Unit unit_of(const v1::JobSpec& spec);
Question question_of(const v1::JobSpec& spec, const v1::Problem& problem);
Basis basis_of(v1::Basis basis);
Verdict verdict_of(v1::Verdict verdict);
Certificate certificate_of(const v1::Certificate& certificate);
Statistics statistics_of(const v1::Statistics& statistics);

// The id is left out unless the server is shared.
ProblemSummary summary_of(const v1::Problem& problem, bool shared);

}  // namespace plmr::client
