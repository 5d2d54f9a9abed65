#include "client/formats/plain_entries.h"

#include <algorithm>

#include "client/formats/file_bytes.h"
#include "client/formats/table.h"

namespace plmr::formats {

std::optional<StoredMatrix> parse_plain_triplets(const Source& source) {
  constexpr std::size_t kFewestEntries = 6;  // fewer could be a dense matrix
  constexpr std::size_t kSample = 4096;
  Lines lines(source.content);
  NumberReader numbers(source.name);
  PageReleaser pages(source.content, source.is_plain_file);
  Matrix matrix;
  PlainEntry entry;
  while (scan_plain_entry(lines, 2, 1, numbers, entry)) {
    const auto [row, column] = entry.indices;
    // A first row other than the first diagonal entry could be a size.
    if (std::max(row, column) >= kLargestOrder ||
        (matrix.real.empty() && (row != column || row > 1))) {
      return std::nullopt;
    }
    add_entry(matrix, row, column, entry.parts[0]);
    matrix.order = std::max({matrix.order, row + 1, column + 1});
    pages.release_before(lines.rest().data());
    if (matrix.real.size() != kSample) continue;
    // Later lines are longer as a rule, and what is reserved but not used takes no memory.
    const std::size_t sampled = source.content.size() - lines.rest().size();
    reserve_entries(matrix, source.content.size() / (sampled / kSample));
  }
  const bool may_be_closed = entry.indices[0] == 0 && entry.indices[1] == 0;
  if (lines.rest().find_first_not_of(" \r\n") != std::string_view::npos ||
      matrix.real.size() < kFewestEntries || may_be_closed) {
    return std::nullopt;
  }
  numbers.check_decimal_marks(Separator::kBlanks, source.notices);
  matrix.printed_digits = numbers.printed_digits();
  return bare_triplets(std::move(matrix), source);
}

}  // namespace plmr::formats
