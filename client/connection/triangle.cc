#include "client/connection/triangle.h"

#include <utility>

namespace plmr::client {
namespace {

using Indices = std::vector<std::int32_t>;

// Entry k is in the line lines[k], a row or a column, at places[k].
bool is_strictly_sorted(const Indices& lines, const Indices& places) {
  for (std::size_t entry = 1; entry < lines.size(); ++entry) {
    if (std::pair(lines[entry - 1], places[entry - 1]) >= std::pair(lines[entry], places[entry])) {
      return false;
    }
  }
  return true;
}

// The entries past the diagonal, taken in order, meet their images in the order of each line.
bool is_hermitian(const formats::Matrix& matrix, const Indices& lines, const Indices& places) {
  std::vector<std::size_t> unmet(matrix.order);  // each line's first entry without a partner yet
  for (std::size_t entry = lines.size(); entry-- > 0;) unmet[lines[entry]] = entry;
  for (std::size_t entry = 0; entry < lines.size(); ++entry) {
    const std::int32_t line = lines[entry];
    const std::int32_t place = places[entry];
    if (place < line) {
      if (entry >= unmet[line]) return false;
      continue;
    }
    const std::size_t image = place == line ? entry : unmet[place]++;
    if (image >= lines.size() || lines[image] != place || places[image] != line ||
        matrix.real[image] != matrix.real[entry] ||
        (!matrix.imaginary.empty() && matrix.imaginary[image] != -matrix.imaginary[entry])) {
      return false;
    }
  }
  return true;
}

}  // namespace

void keep_one_triangle(formats::Matrix& matrix) {
  Indices& rows = matrix.rows;
  Indices& columns = matrix.columns;
  // With fewer entries than rows there is nothing to gain, and the order may be absurd.
  if (matrix.mirrored || std::ssize(rows) <= matrix.order) return;
  const bool hermitian =
      is_strictly_sorted(rows, columns)
          ? is_hermitian(matrix, rows, columns)
          : is_strictly_sorted(columns, rows) && is_hermitian(matrix, columns, rows);
  if (!hermitian) return;
  const bool is_complex = !matrix.imaginary.empty();
  std::size_t kept = 0;
  for (std::size_t entry = 0; entry < rows.size(); ++entry) {
    if (rows[entry] < columns[entry]) continue;
    rows[kept] = rows[entry];
    columns[kept] = columns[entry];
    matrix.real[kept] = matrix.real[entry];
    if (is_complex) matrix.imaginary[kept] = matrix.imaginary[entry];
    ++kept;
  }
  rows.resize(kept);
  columns.resize(kept);
  matrix.real.resize(kept);
  if (is_complex) matrix.imaginary.resize(kept);
  matrix.mirrored = true;
}

}  // namespace plmr::client
