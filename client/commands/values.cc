#include "client/commands/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <functional>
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

// The protocol's limit, on a sweep's points and on bins alike.
constexpr std::uint64_t kMostSteps = 16'384;

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

std::vector<double> evenly_spaced(double from, double to, std::uint64_t points) {
  std::vector<double> values = {from};
  const auto steps = static_cast<long double>(points - 1);
  // The extra bits give 0:1:11 the values that one would type, and keep the sum from overflowing.
  for (std::uint64_t step = 1; step < points; ++step) {
    const auto done = static_cast<long double>(step);
    values.push_back(static_cast<double>((from * (steps - done) + to * done) / steps));
  }
  if (points > 1) values.back() = to;
  return values;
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

double parse_finite(std::string_view text) {
  const double number = parse_number(text);
  if (!std::isfinite(number)) throw std::invalid_argument("a finite number");
  return number;
}

double parse_positive(std::string_view text, bool zero_allowed) {
  const double number = parse_number(text);
  if (std::isfinite(number) && (number > 0 || (zero_allowed && number == 0))) return number;
  throw std::invalid_argument(zero_allowed ? "zero or a positive number" : "a positive number");
}

double parse_fraction(std::string_view text) {
  const bool percent = text.ends_with('%');
  if (percent) text.remove_suffix(1);
  const double fraction = parse_number(text) / (percent ? 100 : 1);
  if (fraction > 0 && fraction <= 1) return fraction;
  throw std::invalid_argument("a fraction above 0 and up to 1, such as 0.9 or 90%");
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

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(trimmed(text.substr(0, end)));
    text.remove_prefix(end + 1);
  }
  parts.push_back(trimmed(text));
  return parts;
}

std::pair<std::string_view, std::string_view> parse_assignment(std::string_view text,
                                                               const char* form) {
  const std::vector<std::string_view> sides = split(text, '=');
  if (sides.size() != 2 || sides[0].empty() || sides[1].empty()) throw std::invalid_argument(form);
  return {sides[0], sides[1]};
}

std::vector<double> parse_path(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, ':');
  if (parts.size() == 3) {
    return evenly_spaced(parse_finite(parts[0]), parse_finite(parts[1]),
                         parse_whole(parts[2], 1, kMostSteps));
  }
  if (parts.size() != 1) throw std::invalid_argument("NAME=FROM:TO:POINTS");
  std::vector<double> values;
  for (const std::string_view value : split(text, ',')) values.push_back(parse_finite(value));
  return values;
}

std::vector<double> parse_bins(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, ':');
  if (parts.size() != 3) throw std::invalid_argument("LOW:HIGH:N");
  std::vector<double> edges = evenly_spaced(parse_finite(parts[0]), parse_finite(parts[1]),
                                            parse_whole(parts[2], 1, kMostSteps) + 1);
  if (std::ranges::adjacent_find(edges, std::greater_equal()) != edges.end()) {
    throw std::invalid_argument("LOW:HIGH:N with LOW below HIGH, and room for N bins");
  }
  return edges;
}

}  // namespace plmr::client
