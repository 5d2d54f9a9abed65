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

std::string bytes_text(std::size_t bytes) {
  const double megabytes = double(bytes) / 1e6;
  return megabytes < 1e3 ? number_text(megabytes, 3) + " MB"
                         : number_text(megabytes / 1e3, 3) + " GB";
}

std::string rows_text(std::span<const Index> rows) {
  constexpr int kMostRuns = 8;
  std::string text = rows.size() == 1 ? "row " : "rows ";
  std::size_t first = 0;
  for (int run = 0; run < kMostRuns && first < rows.size(); ++run) {
    std::size_t last = first;
    while (last + 1 < rows.size() && rows[last + 1] == rows[last] + 1) ++last;
    text += (run > 0 ? ", " : "") + std::to_string(rows[first] + 1);
    if (last > first) text += "-" + std::to_string(rows[last] + 1);
    first = last + 1;
  }
  if (first < rows.size()) text += " and " + std::to_string(rows.size() - first) + " more";
  return text;
}

}  // namespace plmr
