#pragma once

namespace plmr {

// What a search converges to, so that the checker will have nothing to object to.
struct Accuracy {
  double tolerance = 1e-10;    // on the backward error
  bool frobenius = false;      // which is relative to |T|_F, as in the paper
  bool residual_only = false;  // the paper's test: nothing else is asked

  // Of a radius over the distance to a cut, where vectors across it must be orthogonal; else zero.
  double seam_angle = 0;
};

}  // namespace plmr
