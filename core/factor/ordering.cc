#include "core/factor/ordering.h"

#include <metis.h>
#include <suitesparse/amd.h>
#define NCOMPLEX  // CXSparse's complex interface is not needed
#include <suitesparse/cs.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <mutex>
#include <new>
#include <numeric>
#include <thread>
#include <utility>

namespace plmr::sparse {
namespace {

// No order can save much if the envelope is within this factor of the pattern itself.
constexpr double kTightEnvelope = 2.5;

// METIS takes about a microsecond an edge, and saves a third of the flops of each of some tens of
// factorizations.
constexpr double kFlopsPerEdgeForMetis = 3000;

// AMD orders a graph with fewer edges in about a tenth of a second.
constexpr std::size_t kEdgesOrderedAtOnce = 500'000;

constexpr std::chrono::milliseconds kOrderingPollInterval{20};

std::vector<int> take_from_cxsparse(int* array, int count) {
  const std::unique_ptr<int, void* (*)(void*)> owner(array, cs_di_free);
  if (array == nullptr) throw std::bad_alloc();
  return {array, array + count};
}

Elimination eliminate_in_order(const Graph& graph, std::vector<int> vertices) {
  const int order = graph.order();
  const std::vector<int> steps = inverse_permutation(vertices);
  std::vector<int> starts(order + 1, 0);
  std::vector<int> rows;
  rows.reserve(graph.neighbours.size() / 2 + 1);
  for (int step = 0; step < order; ++step) {
    for (int edge = graph.starts[vertices[step]]; edge < graph.starts[vertices[step] + 1]; ++edge) {
      if (steps[graph.neighbours[edge]] < step) rows.push_back(steps[graph.neighbours[edge]]);
    }
    starts[step + 1] = static_cast<int>(rows.size());
  }
  const cs_di upper = {starts[order], order, order, starts.data(), rows.data(), nullptr, -1};

  Elimination elimination;
  elimination.vertices = std::move(vertices);
  elimination.parents = take_from_cxsparse(cs_di_etree(&upper, 0), order);
  elimination.counts = take_from_cxsparse(
      cs_di_counts(&upper, elimination.parents.data(), postorder(elimination.parents).data(), 0),
      order);
  for (const double count : elimination.counts) elimination.flops += count * count;
  return elimination;
}

// True of full bands and of dense matrices.
bool has_tight_envelope(const Graph& graph) {
  double envelope = 0;
  for (int vertex = 0; vertex < graph.order(); ++vertex) {
    if (graph.starts[vertex] == graph.starts[vertex + 1]) continue;
    envelope += std::max(0, vertex - graph.neighbours[graph.starts[vertex]]);
  }
  return envelope <= kTightEnvelope * static_cast<double>(graph.neighbours.size()) / 2;
}

std::vector<int> natural_order(const Graph& graph) {
  std::vector<int> vertices(graph.order());
  std::iota(vertices.begin(), vertices.end(), 0);
  return vertices;
}

std::vector<int> minimum_degree(const Graph& graph) {
  std::vector<int> vertices(graph.order());
  const int status = amd_order(graph.order(), graph.starts.data(), graph.neighbours.data(),
                               vertices.data(), nullptr, nullptr);
  if (status < AMD_OK) throw std::bad_alloc();
  return vertices;
}

std::vector<int> nested_dissection(const Graph& graph) {
  // METIS seeds and draws from the process's rand(), and swaps signal handlers.
  static std::mutex metis_mutex;
  Graph copy = graph;  // its arguments are not const
  int order = graph.order();
  std::vector<int> vertices(order);
  std::vector<int> steps(order);
  idx_t options[METIS_NOPTIONS];
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_SEED] = 1;
  {
    const std::lock_guard lock(metis_mutex);
    const int status = METIS_NodeND(&order, copy.starts.data(), copy.neighbours.data(), nullptr,
                                    options, vertices.data(), steps.data());
    if (status != METIS_OK) throw std::bad_alloc();
  }
  return vertices;
}

// The libraries cannot be interrupted, so they run on a thread that a cancelled caller abandons.
std::vector<int> run_abandonable(std::vector<int> (*method)(const Graph&),
                                 const std::shared_ptr<const Graph>& graph, Context& context) {
  context.poll();
  context.on_stage(Stage::kOrdering, 0);
  std::packaged_task<std::vector<int>()> task([method, graph] { return method(*graph); });
  std::future<std::vector<int>> result = task.get_future();
  std::thread worker(std::move(task));
  try {
    while (result.wait_for(kOrderingPollInterval) != std::future_status::ready) context.poll();
  } catch (...) {
    worker.detach();
    throw;
  }
  worker.join();
  return result.get();
}

}  // namespace

std::vector<int> cheap_order(const std::shared_ptr<const Graph>& graph, Context& context) {
  if (has_tight_envelope(*graph)) return natural_order(*graph);
  if (graph->neighbours.size() <= kEdgesOrderedAtOnce) return minimum_degree(*graph);
  return run_abandonable(minimum_degree, graph, context);
}

Elimination choose_elimination(const std::shared_ptr<const Graph>& graph, Context& context) {
  Elimination best = eliminate_in_order(*graph, cheap_order(graph, context));
  const auto edges = static_cast<double>(graph->neighbours.size());
  if (best.flops <= kFlopsPerEdgeForMetis * edges || has_tight_envelope(*graph)) return best;
  Elimination dissected =
      eliminate_in_order(*graph, run_abandonable(nested_dissection, graph, context));
  return dissected.flops < best.flops ? dissected : best;
}

std::vector<int> postorder(const std::vector<int>& parents) {
  const int count = static_cast<int>(parents.size());
  return take_from_cxsparse(cs_di_post(parents.data(), count), count);
}

std::vector<int> inverse_permutation(std::span<const int> permutation) {
  std::vector<int> inverse(permutation.size());
  for (int i = 0; i < std::ssize(permutation); ++i) inverse[permutation[i]] = i;
  return inverse;
}

}  // namespace plmr::sparse
