#pragma once

#include <optional>
#include <span>

#include "core/certify/digits.h"
#include "core/count/plan.h"

namespace plmr {

// A selection as seen from one end of the spectrum, in the variable mu of SpectrumEnd.
struct EndRequest {
  int direction = 1;
  Interval window;
  bool strict = false;  // copies of an eigenvalue at window.low are passed over
  Index count = 0;      // the first so many in the window; zero for all

  // None for the eigenvalues nearest a target.
  static std::optional<EndRequest> of(const Selection& selection, std::optional<Interval> domain);

  struct Range {
    Index first = 0;
    Index end = 0;
    bool is_whole = false;  // later eigenvalues cannot belong to it
  };

  // Which of the first eigenvalues are asked for, if there is no other below `tau`.
  Range among(std::span<const Enclosed> pairs, double tau) const;
};

}  // namespace plmr
