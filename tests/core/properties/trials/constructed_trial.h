#pragma once

#include "tests/core/properties/trials/constructed_model.h"
#include "tests/core/properties/trials/trial.h"

namespace plmr::trials {

// One request to a problem whose spectrum is known by construction.
class ConstructedTrial {
 public:
  ConstructedTrial(std::uint64_t seed, Index largest_order);

  const ConstructedModel& model() const { return model_; }
  std::string description() const;

  // The eigenvalues asked for.
  const std::vector<double>& expected() const { return expected_; }

  Answer solve() const;

  // Certified only with eight digits in each value, within its error estimate.
  Verdict judge(const Answer& answer) const;

 private:
  void choose_selection(Random& random);
  double point_below(Random& random, Index place) const;
  std::string orthogonality_fault(const Answer& answer) const;

  ConstructedModel model_;
  Selection selection_;
  std::vector<double> expected_;
  int threads_ = 1;
};

}  // namespace plmr::trials
