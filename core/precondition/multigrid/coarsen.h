#pragma once

#include "core/precondition/multigrid/cycle.h"
#include "core/precondition/multigrid/grid.h"

namespace plmr::multigrid {

struct Coarsening {
  Rows prolongation;  // P, between the scaled matrices
  Grid coarse;        // P^T A P; of order zero if the grid cannot be coarsened
};

// One step of smoothed aggregation (Vanek, Mandel and Brezina, 1996).
Coarsening coarsen(const Grid& grid, Context& context);

}  // namespace plmr::multigrid
