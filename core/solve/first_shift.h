#pragma once

#include "core/count/census.h"

namespace plmr {

// A typical |A_ii| / B_ii of a linear problem, by which the rounding of its eigenvalues goes.
double typical_scale(const counting::Counter& counter);

// Factors T at a shift from which Lanczos reaches the selection, without a search by counts: beyond
// that end of the spectrum, or beside the target. False if there is none so cheap.
template <class Scalar>
bool move_to_first_shift(const Selection& selection, int type, double scale,
                         Census<Scalar>& census);

}  // namespace plmr
