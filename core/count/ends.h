#pragma once

#include <optional>

#include "core/count/counter.h"
#include "core/count/findings.h"

namespace plmr::counting {

// The trusted cut for the low (side -1) or high (side +1) end of a closed interval: the end itself,
// or the nearest clear shift outside it. Throws InputError if T is singular everywhere.
Probe cut_at_end(Interval interval, int side, Counter& counter, Findings& findings);

// How far from `shift`, up to the signed `offset`, all functions can be shown to be smooth.
double smooth_offset(double shift, double offset, const Counter& counter);

// Throws InputError unless T is further than rounding from singular at some point of the interval.
void refuse_if_singular(Interval interval, Counter& counter);

}  // namespace plmr::counting
