#pragma once

#include <memory>

#include "core/factor/factorization.h"

namespace plmr::ranks {

// Factors on MPI ranks, which start with the first factorization and end with the last user.
// `local` takes what MUMPS has no part in: extended precision, diagonals and narrow bands.
template <class Scalar>
std::shared_ptr<const Factorizer<Scalar>> make_factorizer(
    std::shared_ptr<const Analysis<Scalar>> analysis, int ranks,
    std::shared_ptr<const Factorizer<Scalar>> local);

}  // namespace plmr::ranks
