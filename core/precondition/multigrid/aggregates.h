#pragma once

#include <vector>

#include "core/precondition/multigrid/grid.h"

namespace plmr::multigrid {

// Groups of strongly joined nodes, each of which becomes one node of the next level.
struct Aggregates {
  static constexpr int kNone = -1;  // for a node that the smoother handles alone

  std::vector<int> of_node;
  int count = 0;

  // Nodes i and j are strongly joined if their block's norm is at least bars[i] * bars[j].
  std::vector<float> bars;
};

Aggregates aggregate(const Grid& grid, Context& context);

}  // namespace plmr::multigrid
