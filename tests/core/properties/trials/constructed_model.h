#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/problem/assemble.h"
#include "tests/core/properties/trials/model.h"

namespace plmr::trials {

// A stiff, degenerate or constrained problem K - f(lambda) M. Its entries are exact, so the closed
// forms are the true eigenvalues of the matrices as stored.
struct ConstructedModel {
  std::string description;
  std::string kind;
  Triplets stiffness;
  Triplets mass;
  bool complex = false;
  std::string function = "-lambda";
  std::optional<Interval> domain;
  std::vector<double> spectrum;  // ascending, with every copy

  bool is_linear() const { return function == "-lambda"; }
};

// Condition numbers reach 1e20, and multiplicities most of the order, which is log-uniform.
ConstructedModel constructed_model(Random& random, Index largest_order);

}  // namespace plmr::trials
