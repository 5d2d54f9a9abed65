#pragma once

#include <cmath>

#include "core/scalar.h"

namespace plmr {

// As std::abs, several times quicker wherever the square neither overflows nor underflows.
inline double modulus(double value) { return std::abs(value); }
inline double modulus(Complex value) {
  const double square = value.real() * value.real() + value.imag() * value.imag();
  return std::isnormal(square) ? std::sqrt(square) : std::abs(value);
}

inline double squared_modulus(double value) { return value * value; }
inline double squared_modulus(Complex value) {
  return value.real() * value.real() + value.imag() * value.imag();
}

}  // namespace plmr
