#pragma once

#include <vector>

#include "core/certify/slice_checker.h"
#include "core/subspace/locked_pairs.h"

namespace plmr {

// The pairs that a window has passed, on their way to the checker. The window's shifts lie wherever
// they speed it up, often right beside an eigenvalue, so the pairs wait here for a wide gap.
template <class Scalar>
class Outbox {
 public:
  // `least_radii` is how many radii a value should lie from a cut.
  Outbox(SliceChecker<Scalar>& checker, int direction, double least_radii)
      : checker_(checker), direction_(direction), least_radii_(least_radii) {}

  Index size() const { return std::ssize(pairs_); }

  // The checker has everything before this, in the direction of the sweep.
  double seam() const {
    return direction_ > 0 ? checker_.rest().low.shift : -checker_.rest().high.shift;
  }

  // In the order of the sweep.
  void add(LockedPair<Scalar> pair) { pairs_.push_back(std::move(pair)); }

  // Submits the pairs up to a wide gap, if there are enough. `next` are the locked ones that
  // follow. False if the checker objects.
  bool release(const LockedPairs<Scalar>& next);

  // Submits all, up to a point with no other eigenvalue before it.
  bool release_all(double point) { return submit(size(), point); }

  // The same with no checks, and with the open pairs of `next`.
  void hand_over_unchecked(const LockedPairs<Scalar>& next);

 private:
  bool submit(Index count, double point);
  View<const Scalar> gather(Index count);

  SliceChecker<Scalar>& checker_;
  int direction_;
  double least_radii_;
  std::vector<LockedPair<Scalar>> pairs_;
  Block<Scalar> vectors_;
};

}  // namespace plmr
