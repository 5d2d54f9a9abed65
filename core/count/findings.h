#pragma once

#include <string>
#include <vector>

#include "core/scalar.h"

namespace plmr::counting {

// Something to tell the user if the selection reaches `place`.
struct Finding {
  Interval place;
  std::string text;
};

// Said where a mass is taken as semidefinite although its entries, as stored, are not quite.
inline constexpr const char* kRoundedMassNote =
    "the mass matrix is semidefinite only to the digits that its entries carry, and is taken as "
    "semidefinite";

struct Findings {
  std::vector<Finding> notes;
  std::vector<Finding> doubts;
  std::vector<Interval> assumed;  // where the type was observed, not proved
};

}  // namespace plmr::counting
