#pragma once

#include "core/count/counter.h"
#include "core/count/findings.h"

namespace plmr::counting {

// The trusted cut for the low (side -1) or high (side +1) end of a closed interval. It takes in no
// eigenvalue from outside, but for zeros if the interval holds 0, and those that agree with the end
// to eight digits of `size`. Otherwise it comes with a doubt. Throws SingularProblem.
Count cut_at_end(Interval interval, int side, double size, Counter& counter, Findings& findings);

// A shift that has beyond it, on that side, all eigenvalues that are beyond `bound` and no copy of
// one on the bound.
double shift_beyond(double bound, int side, Counter& counter, Findings& findings);

// How far from `shift`, up to the signed `offset`, all functions can be shown to be smooth.
double smooth_offset(double shift, double offset, const Counter& counter);

// Throws SingularProblem unless T is further than rounding from singular somewhere in the interval.
void refuse_if_singular(Interval interval, Counter& counter);

}  // namespace plmr::counting
