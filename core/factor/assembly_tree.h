#pragma once

#include <cstddef>
#include <vector>

#include "core/context.h"
#include "core/factor/graph.h"
#include "core/factor/ordering.h"

namespace plmr::sparse {

// Entries in a lower triangle, with its diagonal.
constexpr Index triangle_size(Index order) { return order * (order + 1) / 2; }

// Consecutive variables that are eliminated in one dense front. The front's rows are those
// variables and then its boundary: the later variables that they touch.
struct Supernode {
  int first = 0;
  int pivots = 0;
  int boundary = 0;
  int parent = -1;
  Index boundary_start = 0;  // into the tree's arrays

  int order() const { return pivots + boundary; }
  Index entries() const { return triangle_size(order()) - triangle_size(boundary); }

  // If real: the sum of the squared lengths of its columns.
  double flops() const {
    const auto squares = [](double count) { return count * (count + 1) * (2 * count + 1) / 6; };
    return squares(order()) - squares(boundary);
  }
};

// The fronts of a factorization in which no pivot is delayed. Variables are the vertices
// renumbered in the order of elimination.
struct AssemblyTree {
  std::vector<int> variables;       // of each vertex
  std::vector<int> vertices;        // of each variable
  std::vector<Supernode> nodes;     // in postorder
  std::vector<int> boundaries;      // ascending within a node
  std::vector<int> rows_in_parent;  // of each entry of `boundaries`

  Index factor_entries = 0;  // with the diagonal and the zeros that amalgamation adds
  double flops = 0;          // if real

  std::size_t bytes() const;
};

AssemblyTree build_assembly_tree(const Graph& graph, const Elimination& elimination,
                                 Context& context);

}  // namespace plmr::sparse
