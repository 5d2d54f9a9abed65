#pragma once

#include "core/factor/analysis.h"

namespace plmr {

// How much a sweep by Krylov runs takes at one shift. A longer run needs fewer factorizations and
// solves for each eigenvalue, and more dense work.
class Stride {
 public:
  struct Costs {
    Index order = 0;
    Index parts = 1;   // of each long vector
    Index passes = 2;  // over the basis in each step
    bool complex = false;
    bool hermitian = true;  // the projected matrix
    FactorCost factor = {};
  };

  // The cheapest whose basis has at most `most_columns`.
  Stride(const Costs& costs, Index most_columns);

  // False if no run of a useful length fits.
  bool fits() const { return behind_ > 0; }

  Index block() const { return block_; }

  // The eigenvalues that a shift should have between itself and the last seam. About as many
  // converge ahead of it.
  Index behind() const { return behind_; }
  Index most_behind() const { return behind_ + behind_ / 3 + 2; }

  // The basis that should make so many converge on one side.
  Index columns_for(Index count) const;
  Index more_columns_for(Index missing) const;
  Index most_columns() const;

  // A run of this many columns has made so many converge, on both sides together.
  void learn(Index columns, Index converged);

  // Each is false if there is nothing left to try.
  bool shorten();
  bool widen();

 private:
  double cost_of_each(Index behind) const;
  Index most_columns(Index behind) const;
  void choose();

  Costs costs_;
  Index block_;
  Index limit_;
  Index behind_ = 0;
  double starting_steps_;
};

}  // namespace plmr
