#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/dense/block.h"
#include "core/factor/analysis.h"
#include "core/factor/graph.h"

namespace plmr::sparse {

// Matrices with no entry off the diagonal.
struct DiagonalPlan {
  // None if a matrix has such an entry.
  template <class Scalar>
  static std::optional<DiagonalPlan> make(const Matrices<Scalar>& matrices);

  FactorCost cost() const;
  std::size_t bytes() const { return terms.size() * bytes_of(terms.front()); }

  std::vector<std::vector<double>> terms;
};

class DiagonalFactor {
 public:
  // False if an entry is not finite.
  bool factor(const DiagonalPlan& plan, std::span<const double> coefficients);

  Inertia inertia() const { return inertia_; }

  template <class Scalar>
  void solve(View<Scalar> block, bool absolute) const;

  std::size_t bytes() const { return bytes_of(inverses_); }

 private:
  std::vector<double> inverses_;
  Inertia inertia_;
};

}  // namespace plmr::sparse
