#pragma once

#include <vector>

#include "core/function/range.h"

namespace plmr {

// A stretch on which an expression cannot be shown to be smooth.
struct Singularity {
  Interval place;

  // kSuspect: a pole, a removable singularity, a cusp or the edge of the domain. `place` is then
  // as narrow as rounding allows. kUndefined and kOverflows: a stretch with no usable values.
  Regularity kind = Regularity::kSuspect;
};

// Zero has no rounding level, so a singular point there is approached to this distance.
double nearest_to_zero(Interval interval);

// Ascending and disjoint; the expression is smooth on all the rest of the finite `interval`. Throws
// InputError if there are too many to list.
std::vector<Singularity> find_singularities(const Expression& expression, Interval interval);

}  // namespace plmr
