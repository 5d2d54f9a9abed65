#include "client/commands/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>

namespace plmr::client {
namespace {

template <class Number>
std::optional<Number> read_whole_text(std::string_view text) {
  Number number{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  return error == std::errc() && stop == end ? std::optional(number) : std::nullopt;
}

}  // namespace

double parse_number(std::string_view text) {
  constexpr std::string_view kTypographicMinus = "\u2212";
  std::string plain(text);
  for (std::size_t at = 0; (at = plain.find(kTypographicMinus)) != std::string::npos;) {
    plain.replace(at, kTypographicMinus.size(), "-");
  }
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  const std::optional<double> number = read_whole_text<double>(plain);
  if (!number || std::isnan(*number)) throw std::invalid_argument("a number");
  return *number;
}

double parse_positive(std::string_view text, bool zero_allowed) {
  const double number = parse_number(text);
  if (std::isfinite(number) && (number > 0 || (zero_allowed && number == 0))) return number;
  throw std::invalid_argument(zero_allowed ? "zero or a positive number" : "a positive number");
}

std::uint64_t parse_whole(std::string_view text, std::uint64_t least, std::uint64_t most) {
  const std::optional<std::uint64_t> number = read_whole_text<std::uint64_t>(text);
  if (number && *number >= least && *number <= most) return *number;
  throw std::invalid_argument(fmt::format("a whole number from {} to {}", least, most));
}

std::uint64_t parse_size(std::string_view text) {
  std::string plain;
  for (const unsigned char byte : text) {
    if (byte != ' ') plain += static_cast<char>(std::toupper(byte));
  }
  if (plain.ends_with('B')) plain.pop_back();
  if (plain.ends_with('I')) plain.pop_back();
  const std::size_t unit =
      plain.empty() ? std::string_view::npos : std::string_view("KMGT").find(plain.back());
  int exponent = 0;
  if (unit != std::string_view::npos) {
    plain.pop_back();
    exponent = 10 * static_cast<int>(unit + 1);
  }
  const double bytes = std::ldexp(read_whole_text<double>(plain).value_or(0), exponent);
  if (bytes >= 1 && bytes < 0x1p63) return static_cast<std::uint64_t>(bytes);
  throw std::invalid_argument("a size such as 512M or 8G");
}

}  // namespace plmr::client
