#pragma once

#include <cstdint>
#include <string_view>

// Reads the values of flags. Each function throws std::invalid_argument saying what was wanted.
namespace plmr::client {

// Decimal, with a sign of either kind if any; "inf" counts, "nan" does not.
double parse_number(std::string_view text);

// Finite and above zero, or also zero with `zero_allowed`.
double parse_positive(std::string_view text, bool zero_allowed = false);

std::uint64_t parse_whole(std::string_view text, std::uint64_t least, std::uint64_t most);

// Bytes, from such as "512M", "1.5 GB" or "2GiB". All units are powers of 1024.
std::uint64_t parse_size(std::string_view text);

}  // namespace plmr::client
