#pragma once

#include <optional>
#include <vector>

#include "core/count/counter.h"
#include "core/count/findings.h"

namespace plmr::counting {

// A stretch without poles whose eigenvalues are all of one type, between trusted cuts.
struct Stretch {
  Count low;
  Count high;
  int type = -1;
  Interval domain = {};
  Basis basis = Basis::kProved;

  // A pole or a turning point just outside, where T is no good for a shift.
  std::optional<double> low_pole = {};
  std::optional<double> high_pole = {};

  // The type is proved this far beyond each cut, so a cut may move out.
  double low_leeway = 0;
  double high_leeway = 0;

  Index count() const { return type * (low.cut.negatives - high.cut.negatives); }
};

// The stretch that a slice is, with the counts at its cuts as the slice gives them.
Stretch stretch_of(const Slice& slice, Counter& counter);

// Splits a closed interval at poles and changes of type. It may be infinite for a linear or
// quadratic problem whose type can be proved. Throws InputError for what is outside the method.
std::vector<Stretch> survey(Interval interval, Counter& counter, Findings& findings);

}  // namespace plmr::counting
