#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/factor/graph.h"

namespace plmr::sparse {

// An order of elimination with its tree. All but `vertices` are indexed by, and hold, steps.
struct Elimination {
  std::vector<int> vertices;  // the vertex eliminated at each step
  std::vector<int> parents;   // later than their children; -1 for a root
  std::vector<int> counts;    // entries in each column of L, with the diagonal
  double flops = 0;           // of a real factorization
};

// The natural order, minimum fill or nested dissection: each is tried only where it can repay its
// own cost. It takes as many threads as the caller's KernelThreads, and does not depend on them.
Elimination choose_elimination(const std::shared_ptr<const Graph>& graph, Context& context);

// The natural order or minimum fill, with no symbolic analysis: the vertex eliminated at each step.
std::vector<int> cheap_order(const std::shared_ptr<const Graph>& graph, Context& context);

// The nodes of a forest, each directly after its descendants. Parents must follow their children.
std::vector<int> postorder(const std::vector<int>& parents);

std::vector<int> inverse_permutation(std::span<const int> permutation);

}  // namespace plmr::sparse
