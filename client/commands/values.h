#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

// Reads the values of flags. Each function throws std::invalid_argument saying what was wanted.
namespace plmr::client {

// Decimal, with a sign of either kind if any; "inf" counts, "nan" does not.
double parse_number(std::string_view text);

double parse_finite(std::string_view text);

// Finite and above zero, or also zero with `zero_allowed`.
double parse_positive(std::string_view text, bool zero_allowed = false);

// Above 0 and at most 1, from such as "0.9" or "90%".
double parse_fraction(std::string_view text);

std::uint64_t parse_whole(std::string_view text, std::uint64_t least, std::uint64_t most);

// Bytes, from such as "512M", "1.5 GB" or "2GiB". All units are powers of 1024.
std::uint64_t parse_size(std::string_view text);

std::vector<std::string_view> split(std::string_view text, char separator);

// The two sides of "NAME=...", without the spaces around them. `form` is what a failure asks for.
std::pair<std::string_view, std::string_view> parse_assignment(std::string_view text,
                                                               const char* form);

// A sweep's values, from "FROM:TO:POINTS" or "A,B,C".
std::vector<double> parse_path(std::string_view text);

// The N + 1 edges of "LOW:HIGH:N".
std::vector<double> parse_bins(std::string_view text);

}  // namespace plmr::client
