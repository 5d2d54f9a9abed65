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

struct Findings {
  std::vector<Finding> notes;
  std::vector<Finding> doubts;
  std::vector<Interval> assumed;  // where the type was observed, not proved
};

}  // namespace plmr::counting
