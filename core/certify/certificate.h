#pragma once

#include <string>
#include <vector>

#include "core/count/plan.h"

namespace plmr {

// A stretch that holds another number of eigenvalues than were found in it.
struct Shortfall {
  Interval interval;
  Index expected = 0;
  Index found = 0;
};

// What shows that no eigenvalue is missing.
enum class Evidence { kNone, kCounts, kProbable };

struct Certificate {
  bool complete = false;  // never with Basis::kNone
  Index expected = 0;     // from inertia counts; with Basis::kNone the number asked for, if any
  Index found = 0;
  Basis basis = Basis::kNone;
  std::vector<Shortfall> shortfalls;
  std::vector<std::string> reasons;  // why the job fell short; empty if it did what was asked
  std::vector<std::string> notes;    // worth knowing, such as a cut through a multiple eigenvalue
  Evidence evidence = Evidence::kNone;
  double failure_probability = 0;  // with Evidence::kProbable
  int digits = 0;  // if a value has fewer right digits than were asked for, the fewest
};

}  // namespace plmr
