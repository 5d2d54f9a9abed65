#pragma once

#include <string>
#include <vector>

#include "core/certify/vector_source.h"
#include "core/count/shifted_inverse.h"
#include "core/method/aids.h"
#include "core/problem/reduction.h"
#include "core/sweep/relay.h"

namespace plmr {

// A problem without the unknowns that are not there, and its observer, which gives vectors their
// full length and ties plans to the full problem.
template <class Scalar>
class Reduced final : public Relay {
 public:
  Reduced(const Problem<Scalar>& full, Observer& observer)
      : Relay(observer), full_(full), reduction_(full.reduction()) {}

  const Problem<Scalar>& problem() const { return reduction_ ? reduction_->problem() : full_; }

  // Which rows were removed.
  std::vector<std::string> notes() const {
    return reduction_ ? reduction_->notes() : std::vector<std::string>();
  }

  // They refer to this object.
  Aids<Scalar> shortened(const Aids<Scalar>& aids);
  VectorSource<Scalar> shortened(const VectorSource<Scalar>& source) const;

  Plan tied_to_problem(Plan plan) const;

  // Removes, from the full problem, rows that a shared null vector makes redundant. False if there
  // are none.
  bool remove_redundant_rows(const FactorLimits& limits, Statistics& statistics);

  void on_plan(const Plan& plan) override { Relay::on_plan(tied_to_problem(plan)); }
  void on_eigenpair(const Eigenpair& pair) override;

 private:
  const Problem<Scalar>& full_;
  std::shared_ptr<const Reduction<Scalar>> reduction_;
  std::vector<Block<Scalar>> blocks_;
};

}  // namespace plmr
