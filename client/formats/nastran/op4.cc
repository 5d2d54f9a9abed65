#include "client/formats/nastran/op4.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/text.h"

namespace plmr::formats {
namespace {

enum Form : std::int64_t {
  kSquare = 1,
  kRectangular = 2,
  kDiagonal = 3,
  kSymmetric = 6,
  kIdentity = 8
};

Op4Header checked(Op4Header header, const Source& source) {
  if (header.type < 1 || header.type > 4 || header.columns < 0 || header.columns >= kLargestOrder ||
      header.rows < -kLargestOrder) {
    throw FileError(source.name,
                    "the header of the matrix " + excerpt(header.name) + " is damaged");
  }
  return header;
}

// Without a selector, scalars and what is not square do not count, if there is anything else.
std::size_t select_matrix(Op4Scanner& scanner, const Source& source) {
  std::vector<std::string> names;
  std::vector<std::string> square_names;
  std::vector<std::size_t> square_places;
  while (const auto header = scanner.next_header()) {
    scanner.read_columns(checked(*header, source), nullptr);
    const std::int64_t rows = std::abs(header->rows);
    if (rows > 1 && (rows == header->columns || header->form == kDiagonal)) {
      square_names.push_back(header->name);
      square_places.push_back(names.size());
    }
    names.push_back(header->name);
  }
  if (!source.selector.empty() || square_names.empty())
    return select_name(names, "matrices", source);
  return square_places[select_name(square_names, "square matrices", source)];
}

}  // namespace

Matrix parse_op4(Op4Scanner& for_names, Op4Scanner& for_values, const Source& source) {
  for (std::size_t before = select_matrix(for_names, source); before > 0; --before) {
    for_values.read_columns(for_values.next_header().value_or(Op4Header{}), nullptr);
  }
  const Op4Header header = for_values.next_header().value_or(Op4Header{});
  const Source part = source.part(header.name, {});
  const std::int64_t form = header.form;
  if (form != kSquare && form != kRectangular && form != kDiagonal && form != kSymmetric &&
      form != kIdentity) {
    throw FileError(part.name,
                    fmt::format("has form {}, such as a factor, which is not read", form));
  }
  const std::int64_t rows = std::abs(header.rows);
  const bool is_column = header.columns == 1 && (form == kDiagonal || is_lumped(rows, 1, part));
  Matrix matrix;
  matrix.order = checked_order(rows, is_column ? rows : header.columns, part.name);
  const std::size_t parts = header.is_complex() ? 2 : 1;
  matrix.printed_digits = for_values.read_columns(
      header, [&](std::int64_t row, std::int64_t column, std::span<const double> values) {
        if (values.size() % parts != 0) throw FileError(part.name, "an imaginary part is missing");
        for (std::size_t k = 0; k < values.size(); k += parts, ++row) {
          add_checked_entry(matrix, row - 1, (is_column ? row : column) - 1,
                            {values[k], parts == 2 ? values[k + 1] : 0}, part.name, false);
        }
      });
  if (form == kIdentity && matrix.real.empty()) {
    throw FileError(part.name,
                    "is an identity without entries; leave it out, or write \"identity\"");
  }
  // Nastran writes both triangles of a symmetric matrix, and other programs may write one.
  const bool is_triangle = form == kSymmetric && !stores_both_triangles(matrix);
  if (is_triangle) {
    if (const auto fault = apply_symmetry(matrix, Symmetry::kSymmetric, part)) {
      throw FileError(part.name, fault->cause);
    }
  }
  return matrix;
}

}  // namespace plmr::formats
