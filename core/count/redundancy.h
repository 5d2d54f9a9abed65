#pragma once

#include <vector>

#include "core/count/census.h"

namespace plmr {

// Ascending rows whose unknowns can be held at zero, one for each null vector that all the matrices
// share, such as a free pressure or a constraint given twice. No finite eigenvalue changes. Empty
// if there are none. Of very many, only some are returned: ask again without those.
template <class Scalar>
std::vector<Index> redundant_rows(Census<Scalar>& census);

}  // namespace plmr
