#pragma once

#include <functional>
#include <vector>

#include "core/count/ladder.h"

namespace plmr::counting {

using EigenvaluesOf = std::function<std::vector<double>(const Slice&)>;

// The number of eigenvalues, over all the ascending ladders, that lie below the `count` nearest to
// the target. Of two equally near, the lower is taken, with a note. `eigenvalues_of` may be empty.
Index first_of_nearest(std::vector<Ladder>& ladders, double target, Index count,
                       const EigenvaluesOf& eigenvalues_of, Counter& counter, Findings& findings);

}  // namespace plmr::counting
