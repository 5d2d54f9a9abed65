#pragma once

#include <cstddef>
#include <optional>

#include "core/certify/demands.h"
#include "core/extract/accuracy.h"
#include "core/method/options.h"

namespace plmr {

// Where a window puts its next shift: ahead among the Ritz values, or by the paper's rule, behind
// them. The paper's window also takes one group at each shift, with a block that shrinks.
enum class ShiftRule { kAhead, kPublished };

// How hard a window iterates at one shift, beyond its settings.
struct Effort {
  int depth_factor = 1;
  bool refine = false;
  bool lobpcg = false;

  bool operator==(const Effort&) const = default;
};

// Options with every blank filled in.
struct Settings {
  Accuracy accuracy;

  // One iteration.
  Index block = 1;  // q
  int depth = 1;    // m
  int depth_growth = 1;
  bool stabilize = false;
  bool refine = false;
  bool filter = true;              // pass over Ritz values with large residuals
  bool refined_stays_near = true;  // a refined vector may not become its neighbour
  bool few_candidates = false;     // the paper's number of Ritz pairs for a single vector

  // A restart keeps the locked vectors, the block, and these.
  bool keep_directions = false;  // P
  Index lookahead = 0;           // further Ritz vectors
  Index growth = 0;              // vectors added before the next restart

  // The window.
  Index group = 1;    // eigenvalues for each shift
  Index behind = 1;   // certified vectors that stay in the search space
  int patience = 5;   // iterations without progress that make a stall
  bool exact = true;  // the preconditioner is the inverse of T(shift)
  bool single_precision = false;
  ShiftRule shift_rule = ShiftRule::kAhead;
  bool extreme = false;  // LOBPCG throughout

  // While the space is a Krylov space these take the place of `lookahead` and `growth`, and of
  // `group`. Zero where it is never one.
  Index krylov_lookahead = 0;
  Index krylov_group = 0;
  bool allows_krylov() const { return krylov_lookahead > 0; }

  // So many eigenvalues of a linear problem go to Lanczos instead. Zero for a method chosen.
  Index most_for_lanczos = 0;

  FactorCost factor = {};

  // The block may widen to this where eigenvalues have more copies.
  Index widest_block() const { return block + (block + 2) / 3; }

  // The usual size of the search space, short of a large cluster.
  Index basis() const;

  // Vectors of the problem's order that one window holds, likewise.
  Index vectors(Index term_count) const;
};

// What the settings depend on, beside the options.
struct Traits {
  Index order = 0;
  bool complex = false;
  bool linear_from_scratch = false;  // linear, and without starting vectors
  bool exact = true;
  std::optional<FactorCost> factor;  // known if the job factors exactly
  Index widest_block = 16;           // that memory allows
};

Settings choose_settings(const Options& options, const Traits& traits);

Settings with_effort(Settings settings, const Effort& effort);

Demands demands_of(const Options& options);

}  // namespace plmr
