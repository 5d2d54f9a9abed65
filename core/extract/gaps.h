#pragma once

#include <vector>

#include "core/extract/convergence.h"
#include "core/subspace/locked_pairs.h"

namespace plmr {

// Where an iteration looks.
struct Aim {
  double focus = 0;                         // the Ritz values nearest this are iterated
  double least = -kInfinity;                // but none below this
  Index block = 1;                          // how many
  Interval cuts = {-kInfinity, kInfinity};  // a value must be surely on one side of each end
  double frontier = -kInfinity;             // no eigenvalue below this is still sought
  double spacing = kInfinity;               // of the eigenvalues still sought, on average
  bool searching = false;  // something is missing near the shift: look there, and filter nothing
};

// What lies around a Ritz value of this radius: the window's rough Ritz values, among them its own,
// and its locked pairs, of which `behind` stay once they are certified.
template <class Scalar>
Gaps look_around(double value, double radius, const std::vector<double>& estimates,
                 const LockedPairs<Scalar>& locked, const Aim& aim, double shift, Index behind);

}  // namespace plmr
