#pragma once

#include <vector>

#include "core/dense/threads.h"
#include "core/factor/node_graph.h"

namespace plmr::sparse {

// Nested dissection: the vertex eliminated at each step. The order does not depend on the number of
// threads.
std::vector<int> dissect(const WeightedGraph& graph, Team& team);

}  // namespace plmr::sparse
