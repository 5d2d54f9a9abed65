#pragma once

#include <string>

#include "core/solve/solver.h"
#include "plmr/v1/job.pb.h"

namespace plmr::server {

// How a job, a point of a sweep or a call of Solve came to its end.
struct Ending {
  v1::Verdict verdict = v1::VERDICT_UNSPECIFIED;
  std::string message = {};
  v1::Remedy remedy = v1::REMEDY_UNSPECIFIED;
};

inline Ending cancellation() { return {v1::VERDICT_CANCELLED, "the job was cancelled"}; }
inline Ending timeout() { return {v1::VERDICT_TIMED_OUT, "the job reached its time limit"}; }

// Of work that ran to its end, and of work that failed.
Ending ending_of(const Certificate& certificate);
Ending ending_of(const std::exception& error);

// The server can withdraw a certificate, but never grants one.
v1::Outcome make_outcome(const Ending& ending, Certificate certificate,
                         const Statistics& statistics);

}  // namespace plmr::server
