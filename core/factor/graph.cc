#include "core/factor/graph.h"

#include <algorithm>
#include <iterator>
#include <limits>

namespace plmr::sparse {

template <class Scalar>
Graph union_graph(const Matrices<Scalar>& matrices, Context& context) {
  // A part of the graph with its halo may have twice the part's edges.
  constexpr std::size_t kMostEdges = std::numeric_limits<int>::max() / 2;
  const Index order = matrices.front()->order;
  Graph graph;
  graph.starts.reserve(order + 1);
  graph.starts.push_back(0);
  std::size_t most_entries = 0;
  for (const auto& matrix : matrices) most_entries = std::max(most_entries, matrix->rows.size());
  graph.neighbours.reserve(most_entries);

  std::vector<int> rows;
  std::vector<int> merged;
  for (Index column = 0; column < order; ++column) {
    if (column % kColumnsPerPoll == 0) context.poll();
    rows.clear();
    for (const auto& matrix : matrices) {
      merged.clear();
      std::set_union(rows.begin(), rows.end(), matrix->rows.begin() + matrix->column_starts[column],
                     matrix->rows.begin() + matrix->column_starts[column + 1],
                     std::back_inserter(merged));
      rows.swap(merged);
    }
    std::remove_copy(rows.begin(), rows.end(), std::back_inserter(graph.neighbours), column);
    if (graph.neighbours.size() > kMostEdges) {
      throw MemoryError("the matrices have over a billion entries, too many to factor");
    }
    graph.starts.push_back(static_cast<int>(graph.neighbours.size()));
  }
  return graph;
}

template <class Scalar>
int cyclic_bandwidth(const Matrices<Scalar>& matrices, int limit) {
  Index width = 0;
  for (const auto& matrix : matrices) {
    for (Index column = 0; column < matrix->order && width <= limit; ++column) {
      for (Index at = matrix->column_starts[column]; at < matrix->column_starts[column + 1]; ++at) {
        const Index distance = std::abs(matrix->rows[at] - column);
        width = std::max(width, std::min(distance, matrix->order - distance));
      }
    }
  }
  return static_cast<int>(width);
}

template int cyclic_bandwidth(const Matrices<double>&, int);
template int cyclic_bandwidth(const Matrices<Complex>&, int);
template Graph union_graph(const Matrices<double>&, Context&);
template Graph union_graph(const Matrices<Complex>&, Context&);

}  // namespace plmr::sparse
