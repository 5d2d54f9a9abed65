#include "core/factor/dissection.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>

#include "core/factor/minimum_fill.h"
#include "core/factor/separator.h"

namespace plmr::sparse {
namespace {

// A part this small is ordered greedily.
constexpr int kLeafOrder = 250;

// The flops below a separator go as its weight cubed, and the time to find it as the part's edges.
// Parts are cut further, and with more tries, as far as their ratio repays it.
constexpr double kLeastCubePerEdge = 20;
constexpr double kCubePerEdgeForTry = 100;
constexpr int kMostTries = 6;

// The subgraph on one side of a separator.
struct Part {
  WeightedGraph graph;
  std::vector<int> labels;  // its vertices in the whole graph
};

Part take_side(const WeightedGraph& graph, std::span<const int> labels,
               const Separation& separation, std::uint8_t side) {
  Part part;
  std::vector<int> renumbered(graph.order(), -1);
  std::size_t edges = 0;
  for (int v = 0; v < graph.order(); ++v) {
    if (separation.parts[v] != side) continue;
    renumbered[v] = static_cast<int>(part.labels.size());
    part.labels.push_back(labels[v]);
    part.graph.weights.push_back(graph.weights[v]);
    edges += graph.around(v).size();
  }
  part.graph.neighbours.resize(edges);
  part.graph.starts.reserve(part.labels.size() + 1);
  part.graph.starts.push_back(0);
  int end = 0;
  for (int v = 0; v < graph.order(); ++v) {
    if (renumbered[v] < 0) continue;
    for (const int u : graph.around(v)) {
      if (renumbered[u] >= 0) part.graph.neighbours[end++] = renumbered[u];
    }
    part.graph.starts.push_back(end);
  }
  part.graph.neighbours.resize(end);
  return part;
}

// These vertices, and after them their halo: the separators' vertices that they touch.
WeightedGraph with_halo(const WeightedGraph& whole, std::span<const int> labels) {
  std::size_t edges = 0;
  for (const int label : labels) edges += whole.around(label).size();
  // An open hash table, since an array for the whole graph would cost more than a small part.
  std::vector<int> table(
      std::bit_ceil(2 * std::min<std::size_t>(labels.size() + edges, whole.order())), -1);
  std::vector<int> members;
  const auto number_of = [&](int label) {
    for (std::size_t at = static_cast<std::uint64_t>(label) * 0x9e3779b97f4a7c15 >> 32;; ++at) {
      int& number = table[at & (table.size() - 1)];
      if (number < 0) {
        number = static_cast<int>(members.size());
        members.push_back(label);
      }
      if (members[number] == label) return number;
    }
  };
  for (const int label : labels) number_of(label);

  const int own = static_cast<int>(labels.size());
  WeightedGraph graph;
  graph.neighbours.reserve(2 * edges);
  graph.starts.push_back(0);
  std::vector<std::pair<int, int>> from_halo;
  for (int v = 0; v < own; ++v) {
    for (const int label : whole.around(labels[v])) {
      const int u = graph.neighbours.emplace_back(number_of(label));
      if (u >= own) from_halo.emplace_back(u, v);
    }
    graph.starts.push_back(static_cast<int>(graph.neighbours.size()));
  }
  graph.starts.resize(members.size() + 1, 0);
  for (const auto& edge : from_halo) ++graph.starts[edge.first + 1];
  std::partial_sum(graph.starts.begin() + own, graph.starts.end(), graph.starts.begin() + own);
  graph.neighbours.resize(graph.starts.back());
  std::vector<int> next = graph.starts;
  for (const auto& [u, v] : from_halo) graph.neighbours[next[u]++] = v;
  for (const int label : members) graph.weights.push_back(whole.weights[label]);
  return graph;
}

class Dissection {
 public:
  Dissection(const WeightedGraph& whole, Team& team) : whole_(whole), team_(team) {}

  // `cube` is that of the weight that the part's separator is expected to have.
  void order_part(const WeightedGraph& graph, std::span<const int> labels, double cube,
                  std::span<int> order) const {
    const double worth = cube / static_cast<double>(graph.neighbours.size() + graph.order());
    if (graph.order() <= kLeafOrder || worth < kLeastCubePerEdge)
      return order_greedily(labels, order);
    team_.context().poll();
    const int tries =
        static_cast<int>(std::min<double>(kMostTries, 1 + worth / kCubePerEdgeForTry));
    const Separation separation =
        find_separator(graph, tries, labels.front() + graph.order(), team_);
    const auto& weights = separation.weights;
    // Shaving slivers off would recurse without end.
    if (std::min(weights[0], weights[1]) < (weights[0] + weights[1] + weights[2]) / 50 + 1) {
      return order_greedily(labels, order);
    }
    std::array<std::size_t, 3> counts = {};
    for (const std::uint8_t part : separation.parts) ++counts[part];
    std::size_t next = counts[0] + counts[1];
    for (int v = 0; v < graph.order(); ++v) {
      if (separation.parts[v] == Separation::kSeparator) order[next++] = labels[v];
    }
    // A narrow waist says little of the parts beside it, so the forecast falls only by steps.
    const auto weight = static_cast<double>(weights[Separation::kSeparator]);
    const double below = std::max(weight * weight * weight / 3, cube / 8);
    team_.run(2, [&](Index side) {
      const Part part = take_side(graph, labels, separation, side);
      order_part(part.graph, part.labels, below, order.subspan(side * counts[0], counts[side]));
    });
  }

 private:
  void order_greedily(std::span<const int> labels, std::span<int> order) const {
    MinimumFill greedy(with_halo(whole_, labels), static_cast<int>(labels.size()));
    greedy.run(kInfinity, team_.context());
    std::ranges::transform(greedy.order(), order.begin(), [&](int v) { return labels[v]; });
  }

  const WeightedGraph& whole_;
  Team& team_;
};

}  // namespace

std::vector<int> dissect(const WeightedGraph& graph, Team& team) {
  std::vector<int> labels(graph.order());
  std::iota(labels.begin(), labels.end(), 0);
  std::vector<int> order(graph.order());
  Dissection(graph, team)
      .order_part(graph, labels,
                  kMostTries * kCubePerEdgeForTry *
                      static_cast<double>(graph.neighbours.size() + graph.order()),
                  order);
  return order;
}

}  // namespace plmr::sparse
