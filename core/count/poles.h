#pragma once

#include <optional>
#include <vector>

#include "core/count/definiteness.h"
#include "core/count/findings.h"

namespace plmr::counting {

// The surroundings of a singular point of some function, in which nothing can be counted.
struct PoleGap {
  Interval place;              // the singular point, as narrowly as it is known
  Interval extent;             // from one cut to the other, or as far as cuts were sought
  std::optional<Count> below;  // the nearest trusted cuts
  std::optional<Count> above;
};

// The gaps that meet a finite interval, ascending. Eigenvalues that hide in one are recorded as
// doubts. Throws InputError if a function is undefined, or overflows, on a part of the interval.
std::vector<PoleGap> find_pole_gaps(Interval interval, Counter& counter, Definiteness& definiteness,
                                    Findings& findings);

}  // namespace plmr::counting
