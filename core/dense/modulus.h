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

// value / |value|, or one for zero.
inline double phase_of(double value) { return std::copysign(1.0, value); }
inline Complex phase_of(Complex value) {
  // The modulus of a subnormal number has too few digits to divide by.
  if (std::abs(value.real()) + std::abs(value.imag()) < 0x1p-900) value *= 0x1p200;
  return value == 0.0 ? 1 : value / modulus(value);
}

inline double squared_modulus(double value) { return value * value; }
inline double squared_modulus(Complex value) {
  return value.real() * value.real() + value.imag() * value.imag();
}

}  // namespace plmr
