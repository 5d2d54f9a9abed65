#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/dense/threads.h"
#include "core/factor/node_graph.h"

namespace plmr::sparse {

// Two sides, zero and one, that no edge joins, and the separator between them.
struct Separation {
  static constexpr std::uint8_t kSeparator = 2;

  std::vector<std::uint8_t> parts;    // of each vertex
  std::array<Index, 3> weights = {};  // of each part
};

// Seeks a light separator with sides of like weight, by the multilevel method (Karypis and Kumar,
// 1998). It is the best of `tries`, and depends on the graph and the seed alone.
Separation find_separator(const WeightedGraph& graph, int tries, std::uint32_t seed, Team& team);

}  // namespace plmr::sparse
