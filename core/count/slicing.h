#pragma once

#include <vector>

#include "core/count/count_table.h"

namespace plmr::counting {

// How many slices suit this many eigenvalues and threads.
Index suitable_slices(Index eigenvalues, int threads);

// Counts in gaps of the spectrum that divide the eigenvalues first .. last - 1 into about `parts`
// equal runs, ascending. Fewer where clusters are in the way.
std::vector<RankedCount> dividing_counts(CountTable& table, Index first, Index last, Index parts,
                                         Counter& counter);

}  // namespace plmr::counting
