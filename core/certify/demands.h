#pragma once

#include "core/scalar.h"

namespace plmr {

// No iteration can be sure of a smaller backward error.
inline constexpr double kRoundingBackwardError = 256 * kEpsilon;

// What the checker asks of an answer. Nothing that the search does can change these.
struct Demands {
  double backward_error = 1e-10;
  bool frobenius = false;        // it is relative to |T|_F, as in the paper
  double relative_error = 1e-8;  // of each value
  double cosine = 1e-6;          // between two vectors of a linear problem with a semidefinite mass
  bool measure_only = false;     // the job claims nothing, and wants the paper's test alone
  double failure_probability = 1e-12;  // of all the job's random tests together

  bool vectors = false;  // the observer gets them
  bool history = false;  // and each pair's last residual
};

}  // namespace plmr
