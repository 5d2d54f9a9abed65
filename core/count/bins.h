#pragma once

#include <span>
#include <vector>

#include "core/count/counter.h"

namespace plmr {

// The number of eigenvalues between each two of the ascending edges. A bin holds its low edge, and
// the last also its high one. `plan` gets their sum, and the basis, notes and doubts of the counts.
std::vector<Index> count_between(std::span<const double> edges, counting::Counter& counter,
                                 Plan& plan);

}  // namespace plmr
