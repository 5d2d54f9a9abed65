#include "core/factor/assembly_tree.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace plmr::sparse {
namespace {

// Whether to store `zeros` more entries in L to be rid of a front with this boundary. Costs are in
// entries of L, each of which about ten solves pass over for one factorization.
bool worth_merging(double zeros, double merged_order, double boundary) {
  constexpr double kFrontOverhead = 12;
  constexpr double kSchurEntryCost = 1.0 / 48;   // to copy it out and add it to the parent
  constexpr double kOrderThatDoublesCost = 200;  // through the flops that a zero causes
  return zeros * (1 + merged_order / kOrderThatDoublesCost) <=
         kFrontOverhead + boundary + kSchurEntryCost * boundary * boundary;
}

// Relaxed amalgamation. Returns, for each step, the last step of its supernode.
std::vector<int> amalgamate(const Elimination& elimination) {
  const std::vector<int>& counts = elimination.counts;
  const int order = static_cast<int>(counts.size());
  std::vector<int> first_child(order, -1);
  std::vector<int> next_sibling(order, -1);
  std::vector<int> pivots(order, 1);
  std::vector<int> tops(order);
  std::iota(tops.begin(), tops.end(), 0);
  std::vector<int> children;
  for (int step = 0; step < order; ++step) {
    children.clear();
    for (int child = first_child[step]; child >= 0; child = next_sibling[child]) {
      children.push_back(child);
    }
    // The child with the longest boundary adds the fewest zeros.
    std::sort(children.begin(), children.end(), [&](int left, int right) {
      return std::pair(counts[left], left) > std::pair(counts[right], right);
    });
    for (const int child : children) {
      const double front = pivots[step] + counts[step] - 1;
      const double boundary = counts[child] - 1;
      if (worth_merging(pivots[child] * (front - boundary), front + pivots[child], boundary)) {
        pivots[step] += pivots[child];
        tops[child] = step;
      }
    }
    if (const int parent = elimination.parents[step]; parent >= 0) {
      next_sibling[step] = first_child[parent];
      first_child[parent] = step;
    }
  }
  for (int step = order - 1; step >= 0; --step) tops[step] = tops[tops[step]];
  return tops;
}

// Fills the nodes' sizes and numbers the variables.
void number_supernodes(const Elimination& elimination, AssemblyTree& tree) {
  const std::vector<int> tops = amalgamate(elimination);
  const int order = static_cast<int>(tops.size());
  std::vector<int> top_steps;
  std::vector<int> groups(order);
  for (int step = 0; step < order; ++step) {
    if (tops[step] != step) continue;
    groups[step] = static_cast<int>(top_steps.size());
    top_steps.push_back(step);
  }
  std::vector<int> parents;
  parents.reserve(top_steps.size());
  for (const int top : top_steps) {
    const int parent = elimination.parents[top];
    parents.push_back(parent < 0 ? -1 : groups[tops[parent]]);
  }
  const std::vector<int> places = inverse_permutation(postorder(parents));

  tree.nodes.resize(top_steps.size());
  for (std::size_t group = 0; group < top_steps.size(); ++group) {
    tree.nodes[places[group]].boundary = elimination.counts[top_steps[group]] - 1;
    if (parents[group] >= 0) tree.nodes[places[group]].parent = places[parents[group]];
  }
  for (const int top : tops) ++tree.nodes[places[groups[top]]].pivots;
  int next_variable = 0;
  Index next_boundary = 0;
  for (Supernode& node : tree.nodes) {
    node.first = next_variable;
    node.boundary_start = next_boundary;
    next_variable += std::exchange(node.pivots, 0);  // counted again below
    next_boundary += node.boundary;
  }
  tree.vertices.resize(order);
  for (int step = 0; step < order; ++step) {
    Supernode& node = tree.nodes[places[groups[tops[step]]]];
    tree.vertices[node.first + node.pivots++] = elimination.vertices[step];
  }
  tree.variables = inverse_permutation(tree.vertices);
  tree.boundaries.resize(next_boundary);
  tree.rows_in_parent.resize(next_boundary);
}

void find_boundaries(const Graph& graph, AssemblyTree& tree, Context& context) {
  std::vector<const Supernode*> seen_by(graph.order(), nullptr);
  std::vector<int> rows(graph.order());
  std::vector<const Supernode*> waiting;
  for (const Supernode& node : tree.nodes) {
    context.poll();
    const int end = node.first + node.pivots;
    int* const boundary = tree.boundaries.data() + node.boundary_start;
    int count = 0;
    const auto include = [&](int variable) {
      if (variable < end || seen_by[variable] == &node) return;
      seen_by[variable] = &node;
      boundary[count++] = variable;
    };
    auto first_child = waiting.end();
    while (first_child != waiting.begin() && &tree.nodes[first_child[-1]->parent] == &node)
      --first_child;
    const std::span children(first_child, waiting.end());
    for (const Supernode* child : children) {
      std::for_each_n(&tree.boundaries[child->boundary_start], child->boundary, include);
    }
    for (int variable = node.first; variable < end; ++variable) {
      const int vertex = tree.vertices[variable];
      for (int edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
        include(tree.variables[graph.neighbours[edge]]);
      }
      rows[variable] = variable - node.first;
    }
    std::sort(boundary, boundary + count);
    for (int i = 0; i < count; ++i) rows[boundary[i]] = node.pivots + i;
    for (const Supernode* child : children) {
      for (Index i = child->boundary_start; i < child->boundary_start + child->boundary; ++i) {
        tree.rows_in_parent[i] = rows[tree.boundaries[i]];
      }
    }
    waiting.resize(waiting.size() - children.size());
    if (node.boundary > 0) waiting.push_back(&node);
  }
}

void measure_tree(AssemblyTree& tree) {
  for (const Supernode& node : tree.nodes) {
    tree.factor_entries += node.entries();
    tree.flops += node.flops();
  }
}

}  // namespace

std::size_t AssemblyTree::bytes() const {
  return bytes_of(variables) + bytes_of(vertices) + bytes_of(nodes) + bytes_of(boundaries) +
         bytes_of(rows_in_parent);
}

AssemblyTree build_assembly_tree(const Graph& graph, const Elimination& elimination,
                                 Context& context) {
  AssemblyTree tree;
  number_supernodes(elimination, tree);
  find_boundaries(graph, tree, context);
  measure_tree(tree);
  return tree;
}

}  // namespace plmr::sparse
