#pragma once

#include "core/method/unfactored/goal.h"
#include "core/method/unfactored/spectrum_end.h"

namespace plmr {

// The long vectors that lanczos() holds besides the pairs.
Index lanczos_columns(Index wanted, std::size_t column_bytes);

// Thick-restart Lanczos (Wu and Simon, 2000) for a linear problem with a diagonal mass. It adds to
// `pairs`, which must be converged, from the sum of the columns of `start`, and finds one copy of
// each eigenvalue. False if the allowance ran out: `pairs` then holds what there is.
template <class Scalar>
bool lanczos(const SpectrumEnd<Scalar>& end, const Goal& goal, ConstView<Scalar> start,
             Allowance& allowance, EndPairs<Scalar>& pairs);

}  // namespace plmr
