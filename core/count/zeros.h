#pragma once

#include <optional>

#include "core/count/counter.h"

namespace plmr::counting {

// Zeros are this many times smaller than the next eigenvalue.
inline constexpr double kZeroGap = 100;

// The Count::margin that keeps a shift clear of zeros, wherever rounding has put them.
double margin_outside_zeros(const Counter& counter);

// Whether zero is a trusted cut, with no eigenvalue on it to the digits of the input.
bool is_clear_of_zeros(Counter& counter);

// None if it is, or if the eigenvalues near zero have no gap after them, as in a very stiff model.
const std::optional<ZeroFence>& fence_zeros(Counter& counter);

// Draws that fence in to this distance from zero, if all the zeros lie so near.
void narrow_zeros(double reach, Counter& counter);

}  // namespace plmr::counting
