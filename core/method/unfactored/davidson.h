#pragma once

#include "core/method/unfactored/end_inverse.h"

namespace plmr {

// The long vectors that davidson() holds besides the pairs.
Index davidson_columns(Index wanted);

// Block Davidson that keeps the last Ritz vectors at a restart (GD+k: Stathopoulos and Saad, 1998).
// It improves `pairs`, which may be empty, and also starts from the columns of `start`. False if
// the allowance ran out: `pairs` then holds what there is.
template <class Scalar>
bool davidson(const SpectrumEnd<Scalar>& end, const Goal& goal, EndInverse<Scalar>& inverse,
              ConstView<Scalar> start, Allowance& allowance, EndPairs<Scalar>& pairs);

// The Ritz pairs of the span of some vectors: fewer, if those are dependent.
template <class Scalar>
EndPairs<Scalar> rayleigh_ritz(const SpectrumEnd<Scalar>& end, ConstView<Scalar> vectors,
                               Statistics& statistics);

}  // namespace plmr
