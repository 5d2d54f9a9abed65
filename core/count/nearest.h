#pragma once

#include <functional>
#include <vector>

#include "core/count/count_table.h"

namespace plmr::counting {

using EigenvaluesOf = std::function<std::vector<double>(const Slice&)>;

// The number of eigenvalues, over all the ascending tables, that lie below the `count` nearest to
// the target. Of two equally near, the lower is taken, with a note. `eigenvalues_of` may be empty.
Index first_of_nearest(std::vector<CountTable>& tables, double target, Index count,
                       const EigenvaluesOf& eigenvalues_of, Counter& counter, Findings& findings);

std::string tie_note(double target);

}  // namespace plmr::counting
