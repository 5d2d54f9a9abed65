#include "core/factor/node_graph.h"

#include <algorithm>
#include <cstdint>

namespace plmr::sparse {
namespace {

// For neighbours with equally many neighbours, first < second.
bool touch_the_same(const Graph& graph, int first, int second) {
  const std::span<const int> others = graph.around(second);
  auto other = others.begin();
  for (const int neighbour : graph.around(first)) {
    if (neighbour == second) continue;
    if (*other == first) ++other;
    if (*other++ != neighbour) return false;
  }
  return true;
}

}  // namespace

NodeGraph find_nodes(const Graph& unknowns, Context& context) {
  const int order = unknowns.order();
  std::vector<std::uint32_t> sums(order);
  for (int v = 0; v < order; ++v) {
    if (v % kColumnsPerPoll == 0) context.poll();
    std::uint32_t sum = v;
    for (const int neighbour : unknowns.around(v)) sum += neighbour;
    sums[v] = sum;
  }

  NodeGraph nodes;
  WeightedGraph& graph = nodes.graph;
  nodes.next_member.assign(order, -1);
  std::vector<int> node_of(order, -1);
  for (int v = 0; v < order; ++v) {
    if (v % kColumnsPerPoll == 0) context.poll();
    if (node_of[v] >= 0) continue;
    node_of[v] = static_cast<int>(graph.weights.size());
    nodes.first_member.push_back(v);
    int& weight = graph.weights.emplace_back(1);
    int last = v;
    for (const int u : unknowns.around(v)) {
      if (sums[u] != sums[v] || u < v || node_of[u] >= 0) continue;
      if (unknowns.around(u).size() != unknowns.around(v).size()) continue;
      if (!touch_the_same(unknowns, v, u)) continue;
      node_of[u] = node_of[v];
      last = nodes.next_member[last] = u;
      ++weight;
    }
  }

  // Only a node's first member stands for it from here on.
  std::ranges::fill(node_of, -1);
  for (int node = 0; node < std::ssize(graph.weights); ++node)
    node_of[nodes.first_member[node]] = node;
  graph.starts.reserve(graph.weights.size() + 1);
  graph.starts.push_back(0);
  if (std::ssize(graph.weights) == order) graph.neighbours.reserve(unknowns.neighbours.size());
  for (const int v : nodes.first_member) {
    for (const int u : unknowns.around(v)) {
      if (node_of[u] >= 0) graph.neighbours.push_back(node_of[u]);
    }
    graph.starts.push_back(static_cast<int>(graph.neighbours.size()));
  }
  return nodes;
}

}  // namespace plmr::sparse
