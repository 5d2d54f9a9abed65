#include "client/formats/numbers.h"

#include <algorithm>
#include <limits>

#include "client/formats/error.h"

namespace plmr::formats {
namespace {

std::optional<double> parse_c_notation(std::string_view field) {
  double value = 0;
  const auto [end, error] = fast_float::from_chars(field.begin(), field.end(), value);
  // Newer releases of fast_float call a value out of range where it has become zero or infinite.
  if (error == std::errc::invalid_argument || end != field.end()) return std::nullopt;
  return value;
}

bool is_sign(char c) { return c == '+' || c == '-'; }

}  // namespace

bool may_group_thousands(std::string_view number, std::size_t position) {
  const std::size_t first = is_sign(number[0]) ? 1 : 0;
  return position > first && position - first <= 3 && number[first] != '0' &&
         number.size() == position + 4 &&
         std::ranges::all_of(number.substr(position + 1), is_digit);
}

std::optional<double> parse_real(std::string_view field) {
  if (field.size() > 1 && field[0] == '+' && field[1] != '-') field.remove_prefix(1);
  if (const auto value = parse_c_notation(field)) return value;
  thread_local std::string respelt;
  respelt = field;
  for (char& c : respelt) {
    if (c == 'D' || c == 'd' || c == 'Q' || c == 'q') c = 'e';
    if (c == ',') c = '.';
  }
  // Fortran drops the letter to make room for an exponent of three digits.
  if (const std::size_t sign = respelt.size() - 4;
      respelt.size() > 6 && is_sign(respelt[sign]) && is_digit(respelt[sign - 1]) &&
      respelt[sign + 1] != '0' && respelt.find('.') < sign) {
    respelt.insert(sign, 1, 'e');
  }
  return parse_c_notation(respelt);
}

std::optional<std::complex<double>> parse_complex(std::string_view field) {
  if (const auto value = parse_real(field)) return *value;
  if (field.starts_with('(') && field.ends_with(')')) field = field.substr(1, field.size() - 2);
  if (field.empty() || std::string_view("ijIJ").find(field.back()) == std::string_view::npos) {
    return std::nullopt;
  }
  field.remove_suffix(1);
  std::size_t split = 0;
  for (std::size_t i = 1; i < field.size() && split == 0; ++i) {
    if (is_sign(field[i]) && (is_digit(field[i - 1]) || field[i - 1] == '.')) split = i;
  }
  std::string_view imaginary_part = field.substr(split);
  if (imaginary_part.starts_with("+-")) imaginary_part.remove_prefix(1);  // older numpy.savetxt
  const auto real = split == 0 ? std::optional(0.0) : parse_real(field.substr(0, split));
  const auto imaginary = parse_real(imaginary_part);
  if (!real || !imaginary) return std::nullopt;
  return std::complex(*real, *imaginary);
}

std::optional<std::int64_t> as_whole(double value) {
  constexpr double kLargestExact = std::int64_t{1} << std::numeric_limits<double>::digits;
  if (std::abs(value) <= kLargestExact && value == std::trunc(value)) {
    return static_cast<std::int64_t>(value);
  }
  return std::nullopt;
}

std::optional<std::int64_t> parse_whole(std::string_view field) {
  const auto value = parse_real(field);
  return value ? as_whole(*value) : std::nullopt;
}

double NumberReader::real(std::string_view field, std::int64_t line) {
  const auto value = parse_real(field);
  if (!value || !std::isfinite(*value)) refuse(field, line);
  observe(field, line);
  return *value;
}

std::complex<double> NumberReader::complex(std::string_view field, std::int64_t line) {
  const auto value = parse_complex(field);
  if (!value || !std::isfinite(value->real()) || !std::isfinite(value->imag())) refuse(field, line);
  observe(field, line);
  return *value;
}

std::complex<double> NumberReader::real_or_pair(std::string_view field, std::int64_t line) {
  const std::size_t comma = field.find(',');
  if (!field.starts_with('(') || !field.ends_with(')') || comma == std::string_view::npos) {
    return real(field, line);
  }
  return {real(field.substr(1, comma - 1), line),
          real(field.substr(comma + 1, field.size() - comma - 2), line)};
}

std::int64_t NumberReader::whole(std::string_view field, std::int64_t line) const {
  const auto value = parse_real(field);
  if (!value) refuse(field, line);
  const auto number = as_whole(*value);
  if (!number) throw FileError(file_, line, excerpt(field) + " is not a valid index or size");
  const std::size_t mark = field.find_first_of(".,");
  if (mark != std::string_view::npos && field[mark] == ',' && may_group_thousands(field, mark)) {
    throw FileError(file_, line, excerpt(field) + " is ambiguous; remove thousands separators");
  }
  return *number;
}

void NumberReader::observe(std::string_view field, std::int64_t line) {
  int digits = 0;
  bool fractional = false;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const char c = field[i];
    if (is_digit(c)) {
      if (digits > 0 || c != '0') ++digits;
    } else if (c == '.' || c == ',') {
      fractional = true;
      Mark& mark = c == '.' ? point_ : comma_;
      if (mark.first_line == 0) mark = {line, std::string(field), false};
      mark.surely_decimal = mark.surely_decimal || !may_group_thousands(field, i);
    } else if (i > 0 && field[i - 1] != '(') {
      break;
    }
  }
  if (fractional) digits_ = std::max(digits_, digits);
}

void NumberReader::refuse(std::string_view field, std::int64_t line) const {
  if (field.empty()) throw FileError(file_, line, "a cell is empty; write 0 for a zero entry");
  if (const auto value = parse_complex(field)) {
    const bool finite = std::isfinite(value->real()) && std::isfinite(value->imag());
    throw FileError(file_, line,
                    excerpt(field) + " is not a " + (finite ? "real" : "finite") + " number");
  }
  std::string ungrouped(field);
  std::erase_if(ungrouped,
                [](char c) { return (c & 0x80) != 0 || c == ',' || c == '.' || c == ' '; });
  const char* advice = "";
  if (field.starts_with('(') || field.ends_with('-')) {
    advice = "; write a negative one with a minus sign in front";
  } else if (is_digit(field.back()) && parse_whole(ungrouped)) {
    advice = "; remove any thousands separators and no-break spaces";
  }
  throw FileError(file_, line, excerpt(field) + " is not a number" + advice);
}

void NumberReader::check_decimal_marks(Separator separator, Notices& notices) const {
  if (comma_.first_line != 0 && point_.first_line != 0) {
    throw FileError(file_, comma_.first_line,
                    excerpt(comma_.first_number) + " has a comma, but " +
                        excerpt(point_.first_number) + " on line " +
                        std::to_string(point_.first_line) +
                        " has a point; use one decimal mark and no thousands separators");
  }
  // Semicolons are the custom where the decimal mark is a comma.
  const bool comma_is_custom = separator == Separator::kSemicolon;
  if (comma_.first_line != 0 && !comma_.surely_decimal && !comma_is_custom) {
    throw FileError(file_, comma_.first_line,
                    "the comma in " + excerpt(comma_.first_number) +
                        " may mark decimals or thousands; use decimal points and no thousands "
                        "separators");
  }
  if (point_.first_line != 0 && !point_.surely_decimal && comma_is_custom) {
    notices.push_back(file_ + ": the point in " + excerpt(point_.first_number) +
                      " is read as a decimal point, not as a thousands separator");
  }
}

int NumberReader::printed_digits() const {
  // No program rounds to fewer by default: such values were typed, and are meant exactly.
  constexpr int kFewestRounded = 5;
  return digits_ >= kFewestRounded && digits_ < kFullPrecision ? digits_ : 0;
}

}  // namespace plmr::formats
