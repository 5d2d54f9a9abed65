#pragma once

#include <complex>
#include <cstdint>
#include <vector>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// The numbers of a text file without a banner, in rows of one width, before they have a meaning.
struct Table {
  std::size_t width = 0;
  std::vector<std::complex<double>> cells;  // row after row
  std::vector<std::int64_t> lines;          // of each row
  bool named_triplets = false;  // a header named the columns, now in the order row, column, value
  bool labelled = false;        // a first row and column of labels were dropped
  std::vector<std::int64_t> sizes;  // of a narrower first row: "n", "n n" or "n n entries"
  std::int64_t sizes_line = 0;
  int printed_digits = 0;

  std::size_t height() const { return lines.size(); }
  std::complex<double> at(std::size_t row, std::size_t column) const {
    return cells[row * width + column];
  }
  void drop_first_row() {
    cells.erase(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(width));
    lines.erase(lines.begin());
  }
};

// Finds the separator, and passes over comments, titles and headers. There is at least one row.
Table read_table(const Source& source);

}  // namespace plmr::formats
