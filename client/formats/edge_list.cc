#include <fmt/core.h>

#include <algorithm>

#include "client/formats/numbers.h"
#include "client/formats/table.h"

// A graph's edges give its adjacency matrix. Each may be listed in either direction, or all in
// both.
namespace plmr::formats {
namespace {

struct Edge {
  std::int64_t from = 0;
  std::int64_t to = 0;
  std::size_t row = 0;

  std::pair<std::int64_t, std::int64_t> ends() const { return {from, to}; }
};

std::vector<Edge> sorted_edges(const Table& table) {
  std::vector<Edge> edges;
  edges.reserve(table.height());
  for (std::size_t row = 0; row < table.height(); ++row) {
    edges.push_back({static_cast<std::int64_t>(table.at(row, 0).real()),
                     static_cast<std::int64_t>(table.at(row, 1).real()), row});
  }
  std::ranges::stable_sort(edges, {}, &Edge::ends);
  return edges;
}

// Refuses a graph in which only some edges come back.
bool lists_both_directions(const std::vector<Edge>& edges, const Table& table,
                           const Source& source) {
  const Edge* returning = nullptr;
  const Edge* one_way = nullptr;
  for (const Edge& edge : edges) {
    if (edge.from == edge.to) continue;
    const bool returns =
        std::ranges::binary_search(edges, std::pair(edge.to, edge.from), {}, &Edge::ends);
    (returns ? returning : one_way) = &edge;
  }
  if (returning == nullptr || one_way == nullptr) return returning != nullptr;
  throw FileError(
      source.name, table.lines[one_way->row],
      fmt::format("this edge is listed in one direction, but that on line {} in both; a "
                  "directed graph's matrix is not symmetric",
                  table.lines[returning->row]));
}

}  // namespace

Matrix adjacency_matrix(const Table& table, const Source& source) {
  std::vector<Edge> edges = sorted_edges(table);
  const bool has_weights = table.width > 2;
  if (!has_weights) {
    const auto same = [](const Edge& a, const Edge& b) { return a.ends() == b.ends(); };
    edges.erase(std::unique(edges.begin(), edges.end(), same), edges.end());
    if (edges.size() < table.height())
      source.notice("an edge that is listed several times counts once");
  }
  Matrix matrix;
  matrix.mirrored = source.use != Use::kPlusAdjoint && !lists_both_directions(edges, table, source);
  for (const Edge& edge : edges) {
    add_entry(matrix, edge.from, edge.to, has_weights ? table.at(edge.row, 2) : 1);
    matrix.order = std::max({matrix.order, edge.from + 1, edge.to + 1});
  }
  return matrix;
}

}  // namespace plmr::formats
