#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/dense/block.h"
#include "core/dense/scratch.h"
#include "core/factor/buffer.h"
#include "core/factor/front.h"
#include "core/factor/pivots.h"

namespace plmr::sparse {

// As many columns of L as a sweep can hold rows of the solution in registers.
template <class Scalar>
inline constexpr int kPanelWidth = 8 / kParts<Scalar>;

// A few columns of L with the same rows. Its entries are stored row by row, those below the unit
// diagonal only, so that each sweep reads the whole factor as one stream.
struct Panel {
  Index entries_start = 0;    // in scalars
  Index variables_start = 0;  // its pivots' variables, then those of the rows below
  int width = 0;
  int below = 0;
};

// P S T S P* = L D L*, complete or not, in the form that block solves read.
template <class Scalar>
struct TriangularFactor {
  std::span<const int> variable_of_row;  // P, owned elsewhere
  std::vector<double> scaling;           // S, by row of T
  Pivots<Scalar> pivots;
  std::vector<Panel> panels;
  std::vector<int> variables;
  Buffer entries;
  Index entry_count = 0;
  bool single_precision = false;

  // Empties the factor and keeps its memory.
  void reset(std::span<const int> permutation, Index expected_entries);

  // Appends a panel, and returns where its entries go. A spare vector follows them.
  Scalar* add_panel(Index variables_start, int width, int below) {
    const Index start = entry_count;
    panels.push_back({start, variables_start, width, below});
    entry_count += Index{width} * below + width * (width - 1) / 2;
    return entries.reserve<Scalar>(entry_count + kWidestVector, start) + start;
  }

  // Appends a front's leading columns. Its variables must lie in `variables`.
  void add_columns(const Front<Scalar>& front, int count);

  // Rounds L to single precision in place, unless D is out of that range.
  void demote();

  void solve(View<Scalar> block, bool absolute) const;

  std::size_t bytes() const;
};

}  // namespace plmr::sparse
