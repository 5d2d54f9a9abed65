#pragma once

#include <complex>
#include <cstdint>
#include <vector>

#include "client/formats/stored_matrix.h"
#include "client/formats/table_notes.h"

namespace plmr::formats {

// The numbers of a text file without a banner, in rows of one width, before they have a meaning.
struct Table {
  std::size_t width = 0;
  std::vector<double> real;         // row after row
  std::vector<double> imaginary;    // empty if all are real
  std::vector<std::int64_t> lines;  // of each row
  bool named_triplets = false;  // a header named the columns, now in the order row, column, value
  bool named_edges = false;     // likewise from, to, and the weight if there is one
  bool labelled = false;        // a first row and column of labels were dropped
  std::vector<std::int64_t> sizes;  // of a narrower first row: "n", "n n" or "n n entries"
  std::int64_t sizes_line = 0;
  int printed_digits = 0;
  TableNotes notes;

  std::size_t height() const { return lines.size(); }
  std::complex<double> at(std::size_t row, std::size_t column) const {
    const std::size_t cell = row * width + column;
    return {real[cell], imaginary.empty() ? 0 : imaginary[cell]};
  }
  void drop_row(std::size_t row);
};

// Finds the separator, and passes over comments, titles and headers. There is at least one row.
Table read_table(const Source& source);

// Of a table whose first two columns are indices. The numbering is as written.
Matrix adjacency_matrix(const Table& table, const Source& source);

// Completes triplets that came without a size.
StoredMatrix bare_triplets(Matrix matrix, const Source& source);

}  // namespace plmr::formats
