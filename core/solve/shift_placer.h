#pragma once

#include <optional>

#include "core/solve/ledger.h"
#include "core/solve/shifted_inverse.h"

namespace plmr {

// Chooses the shifts of a counted sweep. Every factorization on the way is entered in the ledger,
// and the last one is that of the shift returned, unless the shift is the certified mark itself.
template <class Scalar>
class ShiftPlacer {
 public:
  ShiftPlacer(ShiftedInverse<Scalar>& inverse, Ledger<Scalar>& ledger, Bplmr<Scalar>& engine);

  // A shift with about `lead` missing eigenvalues below it. Ritz values propose it, and its count
  // pulls it back if that exceeds twice the lead by more than `spare`.
  double ahead(Index lead, Index spare);

  // The middle of the stretch up to the next mark.
  double halfway();

  double as_published();

  // A shift right beside the first Ritz value being iterated, unless `present` is near enough.
  std::optional<double> beside_target(double present);

  // Counts just outside the highest value found, so that a selection can leave out its further
  // copies, and all beyond it. False if there was nothing to do.
  bool fence_cluster();

 private:
  std::optional<Mark> count_at(double point);
  std::optional<Mark> count_near(double& point);
  double passed() const { return ledger_.certified().point; }

  ShiftedInverse<Scalar>& inverse_;
  Ledger<Scalar>& ledger_;
  Bplmr<Scalar>& engine_;
  double finest_;  // no shift is nearer zero than this
  double fenced_ = kInfinity;
};

}  // namespace plmr
