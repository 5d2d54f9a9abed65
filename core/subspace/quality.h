#pragma once

#include "core/scalar.h"

namespace plmr {

// How good an approximate eigenpair seems to the search.
struct Quality {
  double backward_error = kInfinity;
  double radius = kInfinity;  // an eigenvalue lies this near, to first order
  double rounding = 0;        // how far rounding the matrices' entries moves the eigenvalue

  // Within this distance of a shift, a count may put the eigenvalue on either side.
  double margin() const { return 4 * radius + 8 * rounding; }
};

}  // namespace plmr
