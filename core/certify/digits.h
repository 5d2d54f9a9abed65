#pragma once

#include <optional>
#include <span>

#include "core/scalar.h"

// How many digits each value needs.
namespace plmr {

// A value with a bound on its error.
struct Enclosed {
  Index column = 0;  // of its vector
  double value = 0;
  double error = kInfinity;
  double backward_error = 0;
  double slope = 0;        // |x* T' x|
  double rounding = 0;     // how far one rounding error in each entry could move it
  double entry_noise = 0;  // the same, but next to nothing for entries that are plainly exact
  double input_error = 0;  // how far the entries' last printed digits could
  double blur = 0;         // the part of the error that the functions' own rounding causes
  bool zero = false;
  double allowed_error = 0;
  std::optional<Index> given_column = {};  // in a verification
};

// Sets `zero` and `allowed_error`. A value needs its own digits, and a zero those of the next
// value. The pairs ascend, and no other eigenvalue lies in `room`, whose ends may be infinite.
void set_allowed_errors(std::span<Enclosed> pairs, Interval room, double relative_error);

// The same for pairs that counts show to be all zeros.
void allow_as_zeros(std::span<Enclosed> pairs, Interval room, double relative_error);

}  // namespace plmr
