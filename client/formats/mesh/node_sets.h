#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "client/formats/mesh.h"

namespace plmr::formats {

// A set of nodes as a deck gives it. Few are ever needed, so none is spelt out before then.
struct NodeSet {
  struct Range {
    std::int64_t first = 0;
    std::int64_t last = 0;
    std::int64_t step = 1;
  };

  std::vector<Range> ranges;
  std::vector<std::string> subsets;
  bool is_readable = true;

  void add(std::int64_t node);
};

using NodeSets = std::map<std::string, NodeSet>;

// The places of the set's nodes in the mesh. Throws FileError, which starts with `place`.
std::vector<std::int32_t> places_in(const NodeSets& sets, const std::string& name, const Mesh& mesh,
                                    const std::string& place);

}  // namespace plmr::formats
