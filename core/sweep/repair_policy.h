#pragma once

#include <functional>
#include <optional>

#include "core/method/settings.h"

namespace plmr {

// What a window does when it has stalled.
struct Repair {
  bool halve_stretch = false;  // the next shift goes to its middle, not beside a Ritz value
  bool fresh_vectors = false;  // if fewer Ritz values are in sight than are missing
  bool reproject = false;      // and a nonlinear problem drops the vectors that it has passed
  Effort effort = {};
};

// The repair for the stall that is number `in_a_row` since the last gain, counted from one. None
// when all have been tried. `present` is the effort so far. An inexact preconditioner gets a deeper
// Krylov space each time, as far as `fits` allows.
std::optional<Repair> choose_repair(int in_a_row, const Settings& settings, const Effort& present,
                                    const std::function<bool(const Effort&)>& fits);

// After a gain, the effort falls back toward that of the settings.
Effort relaxed(const Effort& present);

}  // namespace plmr
