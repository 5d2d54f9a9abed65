#pragma once

#include <cstddef>
#include <vector>

#include "core/factor/assembly_tree.h"

namespace plmr::sparse {

// The fronts of one segment of the factor, which one thread leads. Sizes assume no delayed pivot.
struct Assignment {
  struct Step {
    int node = 0;
    bool exports = false;   // its parent is in another segment
    int later_front = 0;    // the largest order from this step on
    Index stack = 0;        // entries of the waiting Schur complements after this step
    Index later_stack = 0;  // the most from before this step on
  };

  std::vector<Step> steps;   // in postorder
  std::vector<int> feeders;  // the segments that export to this one
  std::vector<int> shared;   // the variables on the boundaries of its exports, ascending
  int level = 0;             // above those of its feeders
  Index entries = 0;         // of L
};

// The tree cut into segments, by ascending level and then the longest first. Those of one level are
// independent.
struct Schedule {
  std::vector<Assignment> segments;

  std::size_t bytes() const;
};

// One thread gets one segment.
Schedule make_schedule(const AssemblyTree& tree, int threads);

// Whether the tree has work enough for more than one segment.
bool worth_sharing(const AssemblyTree& tree);

// What a Schur complement of this order holds: its lower triangle, and a magnitude for each row.
constexpr Index complement_size(Index order) { return triangle_size(order) + order; }

}  // namespace plmr::sparse
