#pragma once

#include <optional>
#include <span>

#include "core/scalar.h"

// Where a window puts its next shift. All values are ascending.
namespace plmr {

// A point with about `lead` of these Ritz values below it, in a gap between them. `behind` are the
// eigenvalues found last: unconverged Ritz values overshoot, and their spacing is the check.
std::optional<double> shift_among(std::span<const double> ritz_values, Index lead,
                                  std::span<const double> behind);

// Halves a stretch: by orders of magnitude where it spans many, or else by length.
double bisector(Interval stretch);

// The paper's rule: midway between the two highest distinct eigenvalues found.
std::optional<double> published_shift(std::span<const double> found);

}  // namespace plmr
