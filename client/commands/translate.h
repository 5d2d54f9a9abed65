#pragma once

#include "client/output/answer.h"
#include "plmr/v1/eigensolver.pb.h"

// From the server's messages to the printers' plain data.
namespace plmr::client {

// Lambda is omega if the problem says so, or says nothing and is quadratic.
Unit unit_of(bool hertz, const v1::Problem& problem);

// Notes the unit in the job, for whoever watches it later; and reads it back.
void annotate(v1::JobSpec& spec, Unit unit);
Unit unit_of(const v1::JobSpec& spec, const v1::Problem& problem);

// The values in force, but for those that are swept.
std::map<std::string, double> parameters_of(const v1::JobSpec& spec, const v1::Problem& problem);

// Zero unless the job is a sweep.
std::int64_t planned_points(const v1::JobSpec& spec);

Eigenpair eigenpair_of(const v1::Eigenpair& pair);
Forecast forecast_of(const v1::ForecastResponse& response);
Question question_of(const v1::JobSpec& spec, const v1::Problem& problem);
Basis basis_of(v1::Basis basis);
Verdict verdict_of(v1::Verdict verdict);
Certificate certificate_of(const v1::Certificate& certificate);
Statistics statistics_of(const v1::Statistics& statistics);

// The id is left out unless the server is shared.
ProblemSummary summary_of(const v1::Problem& problem, bool shared);

}  // namespace plmr::client
