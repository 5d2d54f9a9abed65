#pragma once

#include "core/context.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr {

// A number c > 0 such that M - c diag(M) is proved positive semidefinite, so that M is definite.
// Zero if a diagonal entry is not positive, or if the proof would cost more than some tens of
// products with M; that says nothing about M.
template <class Scalar>
double proved_lower_bound(const HermitianMatrix<Scalar>& m, Context& context);

}  // namespace plmr
