#include "core/factor/ordering.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/dense/threads.h"
#include "core/factor/assembly_tree.h"
#include "core/factor/dissection.h"
#include "core/factor/minimum_fill.h"
#include "core/factor/node_graph.h"

namespace plmr::sparse {
namespace {

// No order can save much if the envelope is within this factor of the pattern itself.
constexpr double kTightEnvelope = 2.5;

// Dissection takes as long as some thousands of flops an edge, and saves a part of each of several
// factorizations and of their solves.
constexpr double kFlopsPerEdgeForDissection = 3000;

// Liu's algorithm, with each path shortened as it is climbed.
std::vector<int> elimination_tree(const Graph& graph, std::span<const int> vertices,
                                  std::span<const int> steps, Context& context) {
  std::vector<int> parents(graph.order(), -1);
  std::vector<int> ancestors(graph.order(), -1);
  for (int step = 0; step < graph.order(); ++step) {
    if (step % kColumnsPerPoll == 0) context.poll();
    for (const int neighbour : graph.around(vertices[step])) {
      for (int at = steps[neighbour]; at >= 0 && at < step;) {
        const int above = std::exchange(ancestors[at], step);
        if (above < 0) parents[at] = step;
        at = above;
      }
    }
  }
  return parents;
}

// The weight of each column of L (Gilbert, Ng and Peyton, 1994). A row of L is a subtree. Its
// weight is added at each of its leaves, and taken off where their paths meet and above its root,
// so that the sum over a column's descendants counts it once.
std::vector<int> column_weights(const WeightedGraph& graph, const Elimination& tree,
                                std::span<const int> steps, Context& context) {
  const int order = graph.order();
  const std::vector<int> in_turn = postorder(tree.parents);
  std::vector<Index> sums(order, 0);
  std::vector<int> last_seen(order, -1);  // the row's latest column
  std::vector<int> sets(order);  // each finished column points toward an unfinished ancestor
  std::iota(sets.begin(), sets.end(), 0);
  const auto add_entry = [&](int row, int column, int weight) {
    sums[column] += weight;
    int meeting = std::exchange(last_seen[row], column);
    if (meeting < 0) return;
    while (sets[meeting] != meeting) meeting = sets[meeting] = sets[sets[meeting]];
    sums[meeting] -= weight;
  };
  for (const int column : in_turn) {
    if (column % kColumnsPerPoll == 0) context.poll();
    const int vertex = tree.vertices[column];
    add_entry(column, column, graph.weights[vertex]);
    for (const int neighbour : graph.around(vertex)) {
      if (steps[neighbour] > column) add_entry(steps[neighbour], column, graph.weights[neighbour]);
    }
    if (const int parent = tree.parents[column]; parent >= 0) {
      sums[parent] -= graph.weights[vertex];
      sets[column] = parent;
    }
  }
  for (int column = 0; column < order; ++column) {
    if (tree.parents[column] >= 0) sums[tree.parents[column]] += sums[column];
  }
  return {sums.begin(), sums.end()};
}

// Here a step eliminates a whole node.
Elimination eliminate_nodes(const WeightedGraph& graph, std::vector<int> order, Context& context) {
  const std::vector<int> steps = inverse_permutation(order);
  Elimination result;
  result.vertices = std::move(order);
  result.parents = elimination_tree(graph, result.vertices, steps, context);
  result.counts = column_weights(graph, result, steps, context);
  for (int step = 0; step < graph.order(); ++step) {
    const int weight = graph.weights[result.vertices[step]];
    result.flops += Supernode{.pivots = weight, .boundary = result.counts[step] - weight}.flops();
  }
  return result;
}

std::vector<int> unknowns_of(const NodeGraph& nodes, std::span<const int> order) {
  std::vector<int> unknowns;
  unknowns.reserve(nodes.next_member.size());
  for (const int node : order) {
    for (int v = nodes.first_member[node]; v >= 0; v = nodes.next_member[v]) unknowns.push_back(v);
  }
  return unknowns;
}

// Each node becomes a chain of its unknowns.
Elimination expand(const NodeGraph& nodes, const Elimination& of_nodes) {
  std::vector<int> firsts = {0};
  for (const int node : of_nodes.vertices)
    firsts.push_back(firsts.back() + nodes.graph.weights[node]);
  Elimination result = {unknowns_of(nodes, of_nodes.vertices), std::vector<int>(firsts.back()),
                        std::vector<int>(firsts.back()), of_nodes.flops};
  for (std::size_t i = 0; i < of_nodes.vertices.size(); ++i) {
    for (int step = firsts[i]; step < firsts[i + 1]; ++step) {
      result.parents[step] = step + 1;
      result.counts[step] = of_nodes.counts[i] - (step - firsts[i]);
    }
    result.parents[firsts[i + 1] - 1] = of_nodes.parents[i] < 0 ? -1 : firsts[of_nodes.parents[i]];
  }
  return result;
}

// True of full bands and of dense matrices.
bool has_tight_envelope(const Graph& graph) {
  double envelope = 0;
  for (int vertex = 0; vertex < graph.order(); ++vertex) {
    if (graph.around(vertex).empty()) continue;
    envelope += std::max(0, vertex - graph.around(vertex).front());
  }
  return envelope <= kTightEnvelope * static_cast<double>(graph.neighbours.size()) / 2;
}

std::vector<int> natural_order(const Graph& graph) {
  std::vector<int> vertices(graph.order());
  std::iota(vertices.begin(), vertices.end(), 0);
  return vertices;
}

Elimination best_elimination(const WeightedGraph& graph, Context& context) {
  MinimumFill greedy(graph, graph.order());
  if (greedy.run(kFlopsPerEdgeForDissection * static_cast<double>(graph.neighbours.size()),
                 context)) {
    return eliminate_nodes(graph, greedy.order(), context);
  }
  context.on_stage(Stage::kOrdering, 0.2);
  Team team(context, KernelThreads::team().size());
  Elimination dissected = eliminate_nodes(graph, dissect(graph, team), context);
  context.on_stage(Stage::kOrdering, 0.9);
  if (!greedy.run(dissected.flops, context)) return dissected;
  Elimination other = eliminate_nodes(graph, greedy.order(), context);
  return other.flops < dissected.flops ? std::move(other) : std::move(dissected);
}

}  // namespace

std::vector<int> cheap_order(const std::shared_ptr<const Graph>& graph, Context& context) {
  if (has_tight_envelope(*graph)) return natural_order(*graph);
  const NodeGraph nodes = find_nodes(*graph, context);
  MinimumFill greedy(nodes.graph, nodes.graph.order());
  greedy.run(kInfinity, context);
  return unknowns_of(nodes, greedy.order());
}

Elimination choose_elimination(const std::shared_ptr<const Graph>& graph, Context& context) {
  constexpr std::size_t kEdgesWorthReporting = 200'000;
  if (graph->neighbours.size() > kEdgesWorthReporting) context.on_stage(Stage::kOrdering, 0);
  const NodeGraph nodes = find_nodes(*graph, context);
  return expand(nodes, has_tight_envelope(*graph)
                           ? eliminate_nodes(nodes.graph, natural_order(nodes.graph), context)
                           : best_elimination(nodes.graph, context));
}

std::vector<int> postorder(const std::vector<int>& parents) {
  const int count = static_cast<int>(parents.size());
  std::vector<int> sizes(count, 1);
  for (int node = 0; node < count; ++node) {
    if (parents[node] >= 0) sizes[parents[node]] += sizes[node];
  }
  std::vector<int> order(count);
  std::vector<int> ends(count);  // of the places that are left for each node's children
  int roots_end = count;
  for (int node = count - 1; node >= 0; --node) {
    int& end = parents[node] < 0 ? roots_end : ends[parents[node]];
    ends[node] = end - 1;
    order[end - 1] = node;
    end -= sizes[node];
  }
  return order;
}

std::vector<int> inverse_permutation(std::span<const int> permutation) {
  std::vector<int> inverse(permutation.size());
  for (int i = 0; i < std::ssize(permutation); ++i) inverse[permutation[i]] = i;
  return inverse;
}

}  // namespace plmr::sparse
