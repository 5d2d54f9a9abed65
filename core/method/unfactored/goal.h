#pragma once

#include <cstdint>
#include <span>

#include "core/context.h"
#include "core/statistics.h"

namespace plmr {

// What a search at an end is to reach. The values that it is shown are Ritz values, ascending.
struct Goal {
  Index wanted = 1;
  Index most = 1;          // pairs that may be found in order to get past a cluster
  double tolerance = 0;    // on the backward error of the wanted pairs; the others need only bounds
  double error_share = 0;  // the error bounds wanted, relative to the values
  double noise = 0;        // values closer than this cannot be told apart

  // The pairs to converge: `wanted`, or more if that ends in a cluster or among zeros.
  Index count(std::span<const double> values) const;

  // The residual, in the norm of the mass's inverse, at which value i of the first `count` gets its
  // bound.
  double residual_for_bound(std::span<const double> values, Index count, Index i) const;
};

// What a search may spend, and where it reports.
struct Allowance {
  Context& context;
  Statistics& statistics;
  std::uint64_t seed = 0;
  double products_left = kInfinity;  // of one vector each

  // Is told each value that is being iterated on, with its backward error. May be empty.
  std::function<void(double shift, std::span<const double> values, std::span<const double> errors)>
      on_iteration = {};

  std::uint64_t next_seed() { return seed++; }
};

}  // namespace plmr
