#pragma once

#include <optional>

#include "core/sweep/tally.h"
#include "core/sweep/window_inverse.h"

namespace plmr {

// Chooses the shifts of a counted sweep. Every factorization on the way is entered in the tally,
// and the last one is that of the shift returned, unless the shift is the point passed itself.
template <class Scalar>
class ShiftPlacer {
 public:
  ShiftPlacer(WindowInverse<Scalar>& inverse, Tally<Scalar>& tally, Bplmr<Scalar>& engine);

  // A shift with about `lead` missing eigenvalues below it. Ritz values propose it, and its count
  // pulls it back if that exceeds twice the lead by more than `spare`.
  double ahead(Index lead, Index spare);

  // The middle of the stretch up to the next entry.
  double halfway();

  double as_published();

  // A shift right beside the first Ritz value being iterated, unless `present` is near enough.
  std::optional<double> beside_target(double present);

 private:
  using Entry = typename Tally<Scalar>::Entry;

  std::optional<Entry> count_at(double point);
  std::optional<Entry> count_near(double& point);
  double passed() const { return tally_.passed().point; }

  WindowInverse<Scalar>& inverse_;
  Tally<Scalar>& tally_;
  Bplmr<Scalar>& engine_;
  double finest_;  // no shift is nearer zero than this
};

}  // namespace plmr
