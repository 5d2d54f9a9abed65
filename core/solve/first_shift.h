#pragma once

#include "core/subspace/linearization.h"

namespace plmr {

// A typical ratio of the rows of T(0) to those of the mass, by which the eigenvalues' rounding
// goes.
double typical_scale(const counting::Counter& counter, const counting::Combination& mass);

// Factors T at a shift from which Lanczos reaches the selection, without a search by counts: beyond
// that end of the spectrum, or beside the target. False if there is none so cheap.
template <class Scalar>
bool move_to_first_shift(const Selection& selection, int type, double scale,
                         Census<Scalar>& census);

// Moves the factorization from a bound with a trusted count to where about `count` eigenvalues lie
// between it and the bound. False if a few tries do not find such a place.
template <class Scalar>
bool move_inward(double bound, int side, Index count, const Linearization<Scalar>& form,
                 Census<Scalar>& census);

}  // namespace plmr
