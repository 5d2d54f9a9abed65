#include "core/precondition/multigrid/aggregates.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace plmr::multigrid {
namespace {

// A link is strong if it has this share of the strongest at its ends, in their geometric mean.
constexpr float kStrongShare = 0.1F;

// The smoother alone deals with a node whose links add up to less.
constexpr float kNegligibleLinks = 0.01F;

struct Link {
  int node;
  float strength;  // the Frobenius norm of the block
};

// The links of one node at a time.
class Links {
 public:
  explicit Links(const Grid& grid) : grid_(grid), places_(grid.nodes(), -1) {}

  std::span<const Link> of(Index node) {
    links_.clear();
    if (grid_.node_size == 1) {
      grid_.visit_row(node, [&](int other, double value) {
        links_.push_back({other, static_cast<float>(std::abs(value))});
      });
      return links_;
    }
    const auto size = static_cast<int>(grid_.node_size);
    for (Index row = node * size; row < (node + 1) * size; ++row) {
      grid_.visit_row(row, [&](int column, double value) {
        const int other = column / size;
        if (other == node) return;
        if (places_[other] < 0) {
          places_[other] = static_cast<int>(links_.size());
          links_.push_back({other, 0});
        }
        links_[places_[other]].strength += static_cast<float>(value * value);
      });
    }
    for (Link& link : links_) {
      places_[link.node] = -1;
      link.strength = std::sqrt(link.strength);
    }
    return links_;
  }

 private:
  const Grid& grid_;
  std::vector<int> places_;
  std::vector<Link> links_;
};

}  // namespace

Aggregates aggregate(const Grid& grid, Context& context) {
  const Index nodes = grid.nodes();
  Aggregates result{std::vector<int>(nodes, Aggregates::kNone), 0, std::vector<float>(nodes)};
  std::vector<bool> linked(nodes);
  Links links(grid);
  for (Index node = 0; node < nodes; ++node) {
    if (node % sparse::kColumnsPerPoll == 0) context.poll();
    float strongest = 0;
    float total = 0;
    for (const Link& link : links.of(node)) {
      strongest = std::max(strongest, link.strength);
      total += link.strength;
    }
    result.bars[node] = std::sqrt(kStrongShare * strongest);
    linked[node] = total >= kNegligibleLinks;
  }

  // A node whose strong neighbours are all free founds an aggregate with them.
  std::vector<int> members;
  for (Index node = 0; node < nodes; ++node) {
    if (node % sparse::kColumnsPerPoll == 0) context.poll();
    if (!linked[node] || result.of_node[node] != Aggregates::kNone) continue;
    members.clear();
    for (const Link& link : links.of(node)) {
      if (link.strength >= result.bars[node] * result.bars[link.node]) members.push_back(link.node);
    }
    const auto is_free = [&](int member) { return result.of_node[member] == Aggregates::kNone; };
    if (members.empty() || !std::ranges::all_of(members, is_free)) continue;
    result.of_node[node] = result.count;
    for (const int member : members) result.of_node[member] = result.count;
    ++result.count;
  }

  // The others join the founded aggregate to which they have the strongest link.
  const std::vector<int> founded = result.of_node;
  for (Index node = 0; node < nodes; ++node) {
    if (node % sparse::kColumnsPerPoll == 0) context.poll();
    if (!linked[node] || founded[node] != Aggregates::kNone) continue;
    float strongest = 0;
    for (const Link& link : links.of(node)) {
      if (founded[link.node] == Aggregates::kNone || link.strength <= strongest) continue;
      strongest = link.strength;
      result.of_node[node] = founded[link.node];
    }
  }
  return result;
}

}  // namespace plmr::multigrid
