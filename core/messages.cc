#include "core/messages.h"

#include <array>
#include <charconv>
#include <cmath>

namespace plmr {
namespace {

template <class... Format>
std::string written(double value, Format... format) {
  std::array<char, 40> text = {};
  // Adding zero drops the sign of a negative zero.
  const auto end = std::to_chars(text.data(), text.data() + text.size(), value + 0.0, format...);
  return {text.data(), end.ptr};
}

}  // namespace

std::string number_text(double value, int digits) {
  return written(value, std::chars_format::general, digits);
}

std::string interval_text(Interval interval) {
  return "[" + number_text(interval.low) + ", " + number_text(interval.high) + "]";
}

std::string eigenvalues_text(Index count) {
  return std::to_string(count) + (count == 1 ? " eigenvalue" : " eigenvalues");
}

std::string exact_text(double value) { return written(value); }

std::string exact_text(Complex value) {
  if (value.imag() == 0) return exact_text(value.real());
  return exact_text(value.real()) + (value.imag() < 0 ? "-" : "+") +
         exact_text(std::abs(value.imag())) + "i";
}

}  // namespace plmr
