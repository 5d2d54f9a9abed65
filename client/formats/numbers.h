#pragma once

#include <fast_float/fast_float.h>

#include <cmath>
#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "client/formats/fields.h"
#include "client/formats/matrix.h"

namespace plmr::formats {

// A number as C, Fortran or a spreadsheet prints it: "+0.25D+01", "2,5", "0.25-100". It may be
// infinite or NaN.
std::optional<double> parse_real(std::string_view field);

// Also "1+2i", "(1-2j)" and "3i".
std::optional<std::complex<double>> parse_complex(std::string_view field);

// Also "12.0" and "1.2e1", as numpy.savetxt prints indices.
std::optional<std::int64_t> parse_whole(std::string_view field);
std::optional<std::int64_t> as_whole(double value);

// Whether the mark at `position` has one to three digits before it and exactly three after.
bool may_group_thousands(std::string_view number, std::size_t position);

// Reads the numbers of one file, and watches how they are printed.
class NumberReader {
 public:
  explicit NumberReader(std::string file) : file_(std::move(file)) {}

  double real(std::string_view field, std::int64_t line);
  std::complex<double> complex(std::string_view field, std::int64_t line);
  std::complex<double> real_or_pair(std::string_view field, std::int64_t line);  // "(1,2)"
  std::int64_t whole(std::string_view field, std::int64_t line) const;

  // The quick way for a finite number in C's notation. Returns its end, or null.
  const char* scan_plain(const char* first, const char* last, double& value, std::int64_t line) {
    const auto [end, error] = fast_float::from_chars(first, last, value);
    if (error != std::errc() || !std::isfinite(value)) return nullptr;
    if (digits_ < kFullPrecision && may_tell_more({first, end})) observe({first, end}, line);
    return end;
  }

  // Refuses a file in which a comma or a point may as well separate thousands.
  void check_decimal_marks(Separator separator, Notices& notices) const;

  // As Matrix::printed_digits.
  int printed_digits() const;

 private:
  static constexpr int kFullPrecision = 16;

  // The uses of a point, or of a comma.
  struct Mark {
    std::int64_t first_line = 0;  // zero if there is none
    std::string first_number;
    bool surely_decimal = false;  // as in 0.125 or 1.5, but not in 1.125
  };

  // Most numbers in a file are no longer than one that came before.
  bool may_tell_more(std::string_view number) const {
    constexpr std::size_t kExponent = 4;  // as in e+01
    std::size_t length = number.size();
    if (length > kExponent && (number[length - kExponent] | ' ') == 'e') length -= kExponent;
    const int besides_digits = number[0] == '-' ? 2 : 1;
    return !point_.surely_decimal || static_cast<int>(length) - besides_digits > digits_;
  }

  void observe(std::string_view field, std::int64_t line);
  [[noreturn]] void refuse(std::string_view field, std::int64_t line) const;

  std::string file_;
  int digits_ = 0;
  Mark point_;
  Mark comma_;
};

}  // namespace plmr::formats
