#pragma once

#include <map>
#include <vector>

#include "core/function/expression.h"
#include "tests/core/properties/trials/model.h"

namespace plmr::trials {

// A model's eigenvalues, from its construction or from LAPACK's dense inertia.
class Oracle {
 public:
  explicit Oracle(const Model& model);

  // The number of eigenvalues below a point.
  Index below(double point);
  Index total() { return below(kInfinity); }

  // By bisection; the lowest has index zero.
  double eigenvalue(Index index);

 private:
  Index negatives(double point);

  const Model& model_;
  std::vector<Expression> functions_;
  std::map<double, Index> negatives_;
};

}  // namespace plmr::trials
