#pragma once

#include <string>
#include <vector>

#include "client/commands/serve.h"

namespace plmr::client {

// Completes a job's spec for its problem and its server, and makes the uploads that the job needs.
// A job keeps its own hold on those, so they go when this does.
class Submission {
 public:
  // `spec` is from spec_of(), with its work added.
  Submission(Service& service, const Arguments& arguments, const ServedProblem& served,
             v1::JobSpec spec);
  Submission(const Submission&) = delete;
  Submission& operator=(const Submission&) = delete;
  ~Submission();

  v1::JobSpec& spec() { return spec_; }

  // Those of --start and --preconditioner-matrix.
  void upload_aids();

  // Gives their id. Throws BadInput unless they have the problem's order.
  std::string upload_vectors(const formats::DenseBlock& vectors, const std::string& label);

  // Prints what the job would take.
  ExitStatus print_forecast();

 private:
  std::string hold(std::string id);

  Service& service_;
  const Arguments& arguments_;
  const ServedProblem& served_;
  v1::JobSpec spec_;
  std::vector<std::string> held_;
};

}  // namespace plmr::client
