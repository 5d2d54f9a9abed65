#include "core/factor/schedule.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/factor/ordering.h"

namespace plmr::sparse {
namespace {

// More subtrees balance the threads better, but leave more of the tree above them.
constexpr int kSubtreesPerThread = 4;

// About a tenth of a millisecond.
constexpr double kLeastWork = 4e6;

// In flops, with the cost of moving the front's entries and of starting on it.
double work_of(const Supernode& node) {
  const double order = node.order();
  return node.flops() + 30 * order * order + 8000;
}

struct Cut {
  std::vector<int> segment_of;  // each node
  std::vector<int> levels;      // of each segment
  std::vector<double> works;    // of each segment

  int open_segment(int level) {
    levels.push_back(level);
    works.push_back(0);
    return static_cast<int>(levels.size()) - 1;
  }
};

// Light subtrees are gathered into the segments of level zero. Above them, each chain of nodes
// between two forks is a segment.
Cut cut_tree(const std::vector<Supernode>& nodes, int threads) {
  const int count = static_cast<int>(nodes.size());
  std::vector<double> subtree_work(count, 0.0);
  double total = 0;
  for (int i = 0; i < count; ++i) {
    subtree_work[i] += work_of(nodes[i]);
    (nodes[i].parent < 0 ? total : subtree_work[nodes[i].parent]) += subtree_work[i];
  }
  const double limit = std::max(kLeastWork, total / (kSubtreesPerThread * threads));
  const auto is_heavy = [&](int node) { return node < 0 || subtree_work[node] > limit; };

  Cut cut;
  cut.segment_of.resize(count);
  int gathering = -1;
  for (int i = count - 1; i >= 0; --i) {
    if (is_heavy(i)) continue;
    if (!is_heavy(nodes[i].parent)) {
      cut.segment_of[i] = cut.segment_of[nodes[i].parent];
      continue;
    }
    if (gathering < 0 || cut.works[gathering] + subtree_work[i] > limit) {
      gathering = cut.open_segment(0);
    }
    cut.segment_of[i] = gathering;
    cut.works[gathering] += subtree_work[i];
  }
  std::vector<int> heavy_children(count, 0);
  std::vector<int> highest_below(count, -1);  // the segment of the highest level among those
  for (int i = 0; i < count; ++i) {
    if (!is_heavy(i)) continue;
    int segment = highest_below[i];
    if (heavy_children[i] != 1)
      segment = cut.open_segment(segment < 0 ? 1 : cut.levels[segment] + 1);
    cut.segment_of[i] = segment;
    cut.works[segment] += work_of(nodes[i]);
    if (nodes[i].parent < 0) continue;
    ++heavy_children[nodes[i].parent];
    int& highest = highest_below[nodes[i].parent];
    if (highest < 0 || cut.levels[segment] > cut.levels[highest]) highest = segment;
  }
  return cut;
}

void sort_distinct(std::vector<int>& values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

void measure(const AssemblyTree& tree, Assignment& segment) {
  std::vector<const Supernode*> waiting;
  Index stack = 0;
  for (Assignment::Step& step : segment.steps) {
    const Supernode& node = tree.nodes[step.node];
    segment.entries += node.entries();
    step.later_stack = stack;
    for (; !waiting.empty() && waiting.back()->parent == step.node; waiting.pop_back()) {
      stack -= complement_size(waiting.back()->boundary);
    }
    if (step.exports) {
      const auto boundary = tree.boundaries.begin() + node.boundary_start;
      segment.shared.insert(segment.shared.end(), boundary, boundary + node.boundary);
    } else if (node.parent >= 0) {
      waiting.push_back(&node);
      stack += complement_size(node.boundary);
    }
    step.stack = stack;
  }
  Assignment::Step later;
  for (auto step = segment.steps.rbegin(); step != segment.steps.rend(); later = *step++) {
    step->later_front = std::max(later.later_front, tree.nodes[step->node].order());
    step->later_stack = std::max(later.later_stack, step->later_stack);
  }
  sort_distinct(segment.shared);
  sort_distinct(segment.feeders);
}

}  // namespace

bool worth_sharing(const AssemblyTree& tree) {
  double work = 0;
  for (const Supernode& node : tree.nodes) {
    if ((work += work_of(node)) > 4 * kLeastWork) return true;
  }
  return false;
}

Schedule make_schedule(const AssemblyTree& tree, int threads) {
  const Cut cut = threads > 1 && worth_sharing(tree)
                      ? cut_tree(tree.nodes, threads)
                      : Cut{std::vector<int>(tree.nodes.size(), 0), {0}, {0.0}};
  std::vector<int> in_turn(cut.levels.size());
  std::iota(in_turn.begin(), in_turn.end(), 0);
  std::ranges::stable_sort(in_turn, {},
                           [&](int i) { return std::pair(cut.levels[i], -cut.works[i]); });
  const std::vector<int> places = inverse_permutation(in_turn);

  Schedule schedule;
  schedule.segments.resize(places.size());
  for (int node = 0; node < std::ssize(tree.nodes); ++node) {
    const int parent = tree.nodes[node].parent;
    const int own = places[cut.segment_of[node]];
    const int above = parent < 0 ? own : places[cut.segment_of[parent]];
    schedule.segments[own].steps.push_back({.node = node, .exports = above != own});
    schedule.segments[own].level = cut.levels[cut.segment_of[node]];
    if (above != own) schedule.segments[above].feeders.push_back(own);
  }
  for (Assignment& segment : schedule.segments) measure(tree, segment);
  return schedule;
}

std::size_t Schedule::bytes() const {
  std::size_t total = 0;
  for (const Assignment& each : segments) total += bytes_of(each.steps) + bytes_of(each.shared);
  return total;
}

}  // namespace plmr::sparse
