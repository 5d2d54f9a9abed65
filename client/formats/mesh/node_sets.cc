#include "client/formats/mesh/node_sets.h"

#include <algorithm>
#include <set>

#include "client/formats/error.h"
#include "client/formats/text.h"

namespace plmr::formats {

void NodeSet::add(std::int64_t node) {
  if (!ranges.empty() && ranges.back().step == 1 && ranges.back().last + 1 == node) {
    ranges.back().last = node;
  } else {
    ranges.push_back({node, node, 1});
  }
}

std::vector<std::int32_t> places_in(const NodeSets& sets, const std::string& name, const Mesh& mesh,
                                    const std::string& place) {
  std::set<std::int32_t> places;
  std::set<std::string> seen{name};
  for (std::vector<std::string> waiting{name}; !waiting.empty();) {
    const auto set = sets.find(waiting.back());
    if (set == sets.end() || !set->second.is_readable) {
      throw FileError(place, "the node set " + excerpt(waiting.back()) +
                                 " is not defined by a list or a range of nodes");
    }
    waiting.pop_back();
    for (const NodeSet::Range& range : set->second.ranges) {
      for (auto node = std::ranges::lower_bound(mesh.nodes, range.first);
           node != mesh.nodes.end() && *node <= range.last; ++node) {
        if ((*node - range.first) % range.step == 0) places.insert(node - mesh.nodes.begin());
      }
    }
    for (const std::string& subset : set->second.subsets) {
      if (seen.insert(subset).second) waiting.push_back(subset);
    }
  }
  return {places.begin(), places.end()};
}

}  // namespace plmr::formats
