#pragma once

#include <vector>

#include "core/context.h"
#include "core/factor/graph.h"

namespace plmr::sparse {

// A graph whose vertices each stand for several unknowns. Neighbours are in no particular order.
struct WeightedGraph : Graph {
  std::vector<int> weights;
};

// Unknowns that touch each other and the same others, as those of a mesh's node do, are best
// eliminated together. Three to a node leave a ninth of the edges to order.
struct NodeGraph {
  WeightedGraph graph;
  std::vector<int> first_member;  // of each node
  std::vector<int> next_member;   // of each unknown, or -1
};

NodeGraph find_nodes(const Graph& unknowns, Context& context);

}  // namespace plmr::sparse
