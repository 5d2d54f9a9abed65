#pragma once

#include <vector>

#include "core/count/ladder.h"

namespace plmr::counting {

// How many slices suit this many eigenvalues and threads.
Index suitable_slices(Index eigenvalues, int threads);

// Rungs in gaps of the spectrum that divide the eigenvalues first .. last - 1 into about `parts`
// equal runs, ascending. Fewer where clusters are in the way.
std::vector<Rung> dividing_rungs(Ladder& ladder, Index first, Index last, Index parts,
                                 Counter& counter);

}  // namespace plmr::counting
