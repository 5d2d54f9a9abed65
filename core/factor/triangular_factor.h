#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/dense/block.h"
#include "core/dense/threads.h"
#include "core/factor/buffer.h"
#include "core/factor/factor_file.h"
#include "core/factor/front.h"
#include "core/factor/pivots.h"

namespace plmr::sparse {

// As many columns of L as a sweep can hold rows of the solution in registers.
template <class Value>
inline constexpr int kPanelWidth = 8 / kParts<Value>;

// A few columns of L with the same rows. Its entries are stored row by row, those below the unit
// diagonal only, so that each sweep reads the whole factor as one stream.
struct Panel {
  Index entries_start = 0;    // in values
  Index variables_start = 0;  // its pivots' variables, then those of the rows below
  int below = 0;
  short width = 0;
  bool divides = true;  // false if its variables are eliminated by a later panel
};

// Consecutive panels, whose entries are in one piece of memory or of a file.
struct PanelRun {
  std::vector<Panel> panels;
  std::vector<int> variables;
  Buffer entries;
  Index entry_count = 0;
  FactorFile::Extent on_disk;  // empty if the entries are in memory

  // Appends a panel, and returns where its entries go. A spare vector follows them.
  template <class Value, class Word = double>
  Word* add_panel(Index variables_start, int width, int below) {
    const Index start = entry_count * kParts<Value>;
    panels.push_back({entry_count, variables_start, below, static_cast<short>(width)});
    entry_count += Index{width} * below + width * (width - 1) / 2;
    return entries.reserve<Word>(entry_count * kParts<Value> + kWidestVector, start) + start;
  }

  // Appends the front's columns first .. end - 1.
  template <class Value, class Word>
  void add_columns(const Front<Value, Word>& front, int first, int end);
};

// A part of L that one thread sweeps. Those of one level are swept at the same time, so each works
// on its own copies of the rows that later levels eliminate.
struct Segment {
  std::vector<PanelRun> runs;
  std::vector<int> shared;  // the variables that have copies
  int first_copy = 0;       // the copies are variables from here on, past the matrix's own
  int level = 0;
};

template <class Scalar>
struct BlockSolve {
  View<Scalar> block;
  bool absolute;
  Buffer& work;
  Team& team;
};

// P S T S P* = L D L*, complete or not, in the form that block solves read.
template <class Value>
struct TriangularFactor {
  using Scalar = ScalarOf<Value>;

  std::span<const int> variable_of_row;  // P, owned elsewhere
  std::vector<double> scaling;           // S, by row of T
  std::vector<RealOf<Value>> inverses;   // where `pivots` keeps them
  Pivots<Value> pivots;
  std::vector<Segment> segments;  // by ascending level
  std::unique_ptr<FactorFile> file;
  bool single_precision = false;

  // Rows too large for a thread to keep, for the one solve that holds the lock.
  struct LargeRows {
    std::mutex mutex;
    Buffer memory;
  };
  std::unique_ptr<LargeRows> large_rows = std::make_unique<LargeRows>();

  // Leaves one empty run, and keeps its memory.
  void reset(std::span<const int> permutation, Index expected_entries);

  PanelRun& last_run() { return segments.back().runs.back(); }
  const PanelRun& last_run() const { return segments.back().runs.back(); }

  // Appends a panel to the last run, and returns where its entries go.
  Value* add_panel(Index variables_start, int width, int below) {
    return reinterpret_cast<Value*>(
        last_run().template add_panel<Value>(variables_start, width, below));
  }

  // Rounds L to single precision in place, unless D is out of that range or L is on disk.
  void demote();
  bool fits_single_precision() const;

  void solve(View<Scalar> block, bool absolute, Team& team) const;
  void solve(View<Scalar> block, bool absolute) const;

  Index rows_in_solves() const;

  // A run's entries, which last until this thread's next call.
  const void* fetch(const PanelRun& run, Context& context) const;

  std::size_t bytes() const;
};

// The most memory that a solve takes for its rows, unless the narrowest group needs more.
inline constexpr std::size_t kSolveBytes = std::size_t{24} << 20;

// On disk, a run is written once it is this long.
inline constexpr std::size_t kDiskRunBytes = std::size_t{4} << 20;

// A pass over the disk costs as much as the arithmetic for about this many real columns.
inline constexpr Index kColumnsPerDiskPass = 32;

}  // namespace plmr::sparse
