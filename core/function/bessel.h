#pragma once

#include "core/function/program.h"
#include "core/function/range.h"

// The Bessel functions J, Y, I and K of a real order. J and I of a whole order are defined on all
// the line, and the others for x > 0.
namespace plmr {

// Beyond it, one value may take milliseconds.
inline constexpr int kHighestBesselOrder = 100;

// The slope is by x. Not finite for too high an order.
ValueAndSlope evaluate_bessel(Operation kind, double order, double x);
Enclosure enclose_bessel(Operation kind, double order, Interval x);

}  // namespace plmr
