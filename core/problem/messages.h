#pragma once

#include <charconv>
#include <cmath>
#include <string>

#include "core/scalar.h"

namespace plmr {

// The shortest text that reads back as the same number.
inline std::string number_text(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof(text), value == 0 ? 0.0 : value).ptr};
}

inline std::string number_text(Complex value) {
  if (value.imag() == 0) return number_text(value.real());
  return number_text(value.real()) + (value.imag() < 0 ? "-" : "+") +
         number_text(std::abs(value.imag())) + "i";
}

}  // namespace plmr
