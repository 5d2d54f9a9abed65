#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "client/formats/numbers.h"
#include "client/formats/stored_matrix.h"

// The quick way through large text files: lines of numbers as C programs print them.
namespace plmr::formats {

struct PlainEntry {
  std::array<std::int64_t, 2> indices{};
  std::array<double, 2> parts{1, 0};
};

// Reads a line of so many indices and parts in one pass, or else leaves it alone.
inline bool scan_plain_entry(Lines& lines, int indices, int parts, NumberReader& numbers,
                             PlainEntry& entry) {
  const char* const start = lines.rest().data();
  const char* const end = start + lines.rest().size();
  const char* next = start;
  const auto skip_blanks = [&] {
    while (next != end && (*next == ' ' || *next == '\t')) ++next;
    return next;
  };
  const auto ends_field = [&] { return next == end || is_blank(*next) || is_line_end(*next); };
  for (int i = 0; i < indices; ++i) {
    const char* const first = skip_blanks();
    std::int64_t index = 0;
    for (; next != end && is_digit(*next) && index <= kLargestOrder; ++next) {
      index = 10 * index + (*next - '0');
    }
    if (next == first || !ends_field()) return false;
    entry.indices[i] = index;
  }
  for (int i = 0; i < parts; ++i) {
    next = numbers.scan_plain(skip_blanks(), end, entry.parts[i], lines.number() + 1);
    if (next == nullptr || !ends_field()) return false;
  }
  if (skip_blanks() != end && !is_line_end(*next)) return false;
  lines.skip_line(next - start);
  return true;
}

// Takes bytes. Gives nothing unless they are beyond doubt triplets, and nothing else; then the
// matrix is that of parse_table, in a fraction of its time and memory.
std::optional<StoredMatrix> parse_plain_triplets(const Source& source);

}  // namespace plmr::formats
