#include "core/factor/ordering.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <numeric>
#include <random>
#include <set>

#include "core/dense/threads.h"
#include "core/factor/dissection.h"
#include "tests/core/factor/matrices.h"

namespace plmr::sparse {
namespace {

std::shared_ptr<const Graph> graph_of(const testing::MatrixPointer<double>& matrix) {
  Context context;
  return std::make_shared<Graph>(union_graph<double>({matrix}, context));
}

// Nodes of one to three unknowns, in several components, with a hub in every third graph.
std::shared_ptr<const Graph> random_graph(int nodes, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<int> firsts = {0};
  for (int i = 0; i < nodes; ++i)
    firsts.push_back(firsts.back() + 1 + static_cast<int>(random() % 3));
  testing::MatrixBuilder<double> builder(firsts.back());
  const auto join = [&](int a, int b) {
    for (int i = firsts[a]; i < firsts[a + 1]; ++i) {
      for (int j = firsts[b]; j < firsts[b + 1]; ++j) builder.add(i, j, 1);
    }
  };
  for (int node = 0; node < nodes; ++node) {
    join(node, node);
    if (seed % 3 == 0) join(node, 0);
    for (unsigned link = random() % 4; link > 0; --link) {
      const int other = static_cast<int>(random() % nodes);
      if (other % 3 == node % 3) join(node, other);
    }
  }
  return graph_of(builder.build());
}

bool is_permutation(std::vector<int> order, int count) {
  std::vector<int> all(count);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::sort(order);
  return order == all;
}

TEST(Ordering, TreeAndCountsAreThoseOfAPlainElimination) {
  Context context;
  for (unsigned seed = 0; seed < 40; ++seed) {
    const auto graph = random_graph(1 + static_cast<int>(seed * seed / 3), seed);
    const Elimination elimination = choose_elimination(graph, context);
    ASSERT_TRUE(is_permutation(elimination.vertices, graph->order()));
    const std::vector<int> steps = inverse_permutation(elimination.vertices);
    std::vector<std::set<int>> columns(graph->order());
    for (int step = 0; step < graph->order(); ++step) {
      std::set<int>& rows = columns[step];
      for (const int neighbour : graph->around(elimination.vertices[step]))
        rows.insert(steps[neighbour]);
      rows.erase(rows.begin(), rows.upper_bound(step));
      ASSERT_EQ(elimination.counts[step], rows.size() + 1) << seed;
      ASSERT_EQ(elimination.parents[step], rows.empty() ? -1 : *rows.begin()) << seed;
      if (!rows.empty()) columns[*rows.begin()].insert(rows.begin(), rows.end());
    }
  }
}

TEST(Ordering, DissectionTakesAnyGraph) {
  Context context;
  Team team(context, 2);
  for (unsigned seed = 0; seed < 12; ++seed) {
    const NodeGraph nodes =
        find_nodes(*random_graph(200 + 400 * static_cast<int>(seed), seed), context);
    EXPECT_TRUE(is_permutation(dissect(nodes.graph, team), nodes.graph.order()));
  }
  const NodeGraph apart = find_nodes(*graph_of(testing::identity<double>(3000)), context);
  EXPECT_TRUE(is_permutation(dissect(apart.graph, team), 3000));
}

TEST(Ordering, TreeHasNoFill) {
  constexpr int kOrder = 5000;
  testing::MatrixBuilder<double> builder(kOrder);
  std::mt19937 random(1);
  for (int v = 1; v < kOrder; ++v) builder.add(v, static_cast<int>(random() % v), 1);
  Context context;
  const Elimination elimination = choose_elimination(graph_of(builder.build()), context);
  EXPECT_EQ(std::accumulate(elimination.counts.begin(), elimination.counts.end(), 0),
            2 * kOrder - 1);
}

// METIS 5.1 leaves 2.6e9 flops on this grid.
TEST(Ordering, CubeIsDissectedWellAndAlikeOnAnyThreads) {
  Context context;
  const auto graph = graph_of(testing::laplacian<double>(30, 3));
  const Elimination alone = choose_elimination(graph, context);
  EXPECT_LT(alone.flops, 2e9);
  const KernelThreads threads(context, 3);
  EXPECT_EQ(choose_elimination(graph, context).vertices, alone.vertices);
}

TEST(Ordering, StopsWhenCancelledAndLeavesTheProcessAlone) {
  struct Watcher : Context {
    bool keep_going() override {
      struct sigaction action = {};
      sigaction(SIGTERM, nullptr, &action);
      EXPECT_EQ(action.sa_handler, SIG_DFL);
      return ++polls != last_poll;
    }
    int polls = 0;
    int last_poll = 0;
  } whole;
  const auto graph = graph_of(testing::laplacian<double>(26, 3));
  std::srand(5);
  const int expected = std::rand();
  std::srand(5);
  choose_elimination(graph, whole);
  EXPECT_EQ(std::rand(), expected);
  for (const int eighths : {1, 4, 7}) {
    Watcher impatient;
    impatient.last_poll = whole.polls * eighths / 8;
    EXPECT_THROW(choose_elimination(graph, impatient), Cancelled);
    EXPECT_EQ(impatient.polls, impatient.last_poll);
  }
}

}  // namespace
}  // namespace plmr::sparse
