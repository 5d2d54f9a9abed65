#pragma once

#include <cstdint>
#include <string>

#include "client/formats/error.h"
#include "client/formats/packed_numbers.h"

namespace plmr::formats {

// Walks a compressed row or column layout: calls visit(line, position) for each position that
// `starts` gives to each of `lines` rows or columns. The positions stay below `entries`.
template <class Visit>
void for_each_compressed(const PackedNumbers& starts, std::int64_t lines, std::int64_t entries,
                         const std::string& file, const Visit& visit) {
  const auto require = [&](bool holds) {
    if (!holds) throw FileError(file, "the pointers to the rows or columns are damaged");
  };
  require(starts.is_whole() && starts.size() == lines + 1 && starts.whole(0) == 0);
  for (std::int64_t line = 0; line < lines; ++line) {
    const std::int64_t end = starts.whole(line + 1);
    require(starts.whole(line) <= end && end <= entries);
    for (std::int64_t position = starts.whole(line); position < end; ++position) {
      visit(line, position);
    }
  }
}

}  // namespace plmr::formats
