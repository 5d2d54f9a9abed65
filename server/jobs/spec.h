#pragma once

#include <memory>
#include <string>

#include "server/store/catalog.h"

// What a job is asked to do, checked before it is accepted.
namespace plmr::server {

class Job;

// The most slices in a plan, and points, bins or shifts in a request, so that each fits a message.
inline constexpr int kMostParts = 16384;

// What a job holds on to until it has finished, deleted or not.
struct JobInputs {
  std::shared_ptr<StoredProblem> problem = nullptr;
  std::shared_ptr<StoredPreconditioner> preconditioner = nullptr;
  std::shared_ptr<StoredVectors> start_vectors = nullptr;
  std::shared_ptr<Job> start_job = nullptr;
  std::shared_ptr<StoredVectors> verified_vectors = nullptr;
  std::shared_ptr<StoredVectors> near_null_vectors = nullptr;
  std::shared_ptr<Caller> caller = nullptr;

  // Keeps them from expiring.
  void touch() const;
};

// Throws InputError, and Refusal for what these settings do not offer.
Options checked_options(const v1::Options& options, const Settings& settings);

// The spec with its defaults filled in. Throws likewise.
v1::JobSpec checked_spec(v1::JobSpec spec, const Settings& settings);

// Looks up the ids in the spec, and checks that all suits the problem. Throws InputError and
// Refusal.
JobInputs find_inputs(Catalog& catalog, const Registry<Job>& jobs, const std::string& owner,
                      const v1::JobSpec& spec);

// The second half of that, for inputs that have been found.
void check_inputs(const v1::JobSpec& spec, const JobInputs& inputs);

// The inputs of a job that an earlier server accepted. Throws Refusal if one is lost.
JobInputs recover_inputs(const Recovered& earlier, const v1::JobSpec& spec);

Index point_count(const v1::Sweep& sweep);

// The values at a point of the spec's sweep.
Parameters parameters_at(const v1::JobSpec& spec, const v1::Problem& problem, Index point);

}  // namespace plmr::server
