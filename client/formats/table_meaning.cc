#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "client/formats/numbering.h"
#include "client/formats/numbers.h"
#include "client/formats/parsers.h"
#include "client/formats/table.h"

// Decides whether a table is a dense matrix, a diagonal, triplets, edges, or an export of Abaqus.
namespace plmr::formats {
namespace {

constexpr std::size_t kTripletWidth = 3;  // one more with an imaginary part
constexpr std::size_t kAbaqusWidth = 5;   // node, freedom, node, freedom, value

bool has_sparse_width(const Table& table) {
  return table.width >= kTripletWidth && table.width <= kAbaqusWidth;
}

std::optional<std::int64_t> whole_cell(const Table& table, std::size_t row, std::size_t column) {
  const std::complex<double> cell = table.at(row, column);
  return cell.imag() == 0 ? as_whole(cell.real()) : std::nullopt;
}

// Abaqus gives internal nodes negative numbers, and counts freedoms from one.
std::int64_t lowest_index(const Table& table, std::size_t column) {
  if (table.width != kAbaqusWidth) return 0;
  return column % 2 == 0 ? -kLargestOrder : 1;
}

std::size_t index_columns(const Table& table) { return table.width == kAbaqusWidth ? 4 : 2; }

bool is_index(const Table& table, std::size_t row, std::size_t column) {
  const auto index = whole_cell(table, row, column);
  return index && *index >= lowest_index(table, column) && *index < kLargestOrder;
}

// The row (side 0) or the column (side 1) of an entry whose indices are valid.
Dof position(const Table& table, std::size_t row, std::size_t side) {
  const auto index = [&](std::size_t column) {
    return static_cast<std::int64_t>(table.at(row, column).real());
  };
  if (table.width != kAbaqusWidth) return {index(side), 0};
  return {index(2 * side), static_cast<int>(index(2 * side + 1))};
}

// Whether the square that starts at `first_row` is Hermitian to the digits that anyone prints.
bool is_hermitian(const Table& table, std::size_t first_row = 0) {
  constexpr double kLoosestRounding = 1e-4;
  for (std::size_t i = 0; i < table.width; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const std::complex<double> entry = table.at(first_row + i, j);
      const std::complex<double> image = std::conj(table.at(first_row + j, i));
      if (std::abs(entry - image) > kLoosestRounding * std::abs(entry)) return false;
    }
  }
  return true;
}

// For a handful of rows: whether, as entries, they give every row of the matrix a diagonal.
bool could_be_entries(const Table& table) {
  if (!has_sparse_width(table)) return false;
  std::set<Dof> used;
  std::set<Dof> with_diagonal;
  for (std::size_t row = 0; row < table.height(); ++row) {
    for (std::size_t column = 0; column < index_columns(table); ++column) {
      if (!is_index(table, row, column)) return false;
    }
    used.insert({position(table, row, 0), position(table, row, 1)});
    if (position(table, row, 0) == position(table, row, 1) &&
        table.at(row, index_columns(table)) != 0.0) {
      with_diagonal.insert(position(table, row, 0));
    }
  }
  return used == with_diagonal && used.size() > 1;
}

// pandas numbers the columns in a first row.
bool starts_with_column_numbers(const Table& table) {
  if (table.width < 2 || table.height() != table.width + 1) return false;
  const double first = table.at(0, 0).real();
  for (std::size_t column = 0; column < table.width; ++column) {
    if (table.at(0, column) != first + static_cast<double>(column)) return false;
  }
  return (first == 0 || first == 1) && is_hermitian(table, 1);
}

// Matrix Market without its banner starts with "n n entries", which is as wide as a triplet.
void take_size_row(Table& table, const Source& source) {
  if (table.width != kTripletWidth || !table.sizes.empty() || table.height() < 2) return;
  const std::int64_t order = whole_cell(table, 0, 0).value_or(0);
  const std::int64_t entries = whole_cell(table, 0, 2).value_or(0);
  if (order < 2 || whole_cell(table, 0, 1) != order || entries < 1) return;
  bool corner_follows = false;
  for (std::size_t row = 1; row < table.height(); ++row) {
    if (!is_index(table, row, 0) || !is_index(table, row, 1)) return;
    const std::int64_t i = position(table, row, 0).node;
    const std::int64_t j = position(table, row, 1).node;
    if (std::max(i, j) > order) return;
    corner_follows = corner_follows || std::min(i, j) == order;
  }
  const bool count_fits = entries + 1 == static_cast<std::int64_t>(table.height());
  // Triplets that start with their last diagonal entry go on backwards, not from the top.
  const bool starts_at_top = std::max(position(table, 1, 0), position(table, 1, 1)).node <= 1;
  if (count_fits && (corner_follows || starts_at_top)) {
    table.sizes = {order, order, entries};
    table.sizes_line = table.lines[0];
    table.drop_row(0);
    source.notice(
        fmt::format("line {} is read as the size and the number of entries", table.sizes_line));
  } else if (count_fits || (starts_at_top && entries >= order)) {
    throw FileError(
        source.name, table.lines[0],
        fmt::format("this may be an entry, or a size that declares {} entries ({} follow); "
                    "add a Matrix Market banner or the header 'row column value'",
                    entries, table.height() - 1));
  }
}

StoredMatrix dense_matrix(const Table& table, const Source& source) {
  StoredMatrix stored;
  stored.matrix.order = checked_order(static_cast<std::int64_t>(table.height()),
                                      static_cast<std::int64_t>(table.width), source.name);
  if (!table.sizes.empty() && table.sizes[0] != stored.matrix.order) {
    throw FileError(
        source.name, table.sizes_line,
        fmt::format("this declares order {}, but {} rows follow", table.sizes[0], table.height()));
  }
  for (std::int64_t row = 0; row < stored.matrix.order; ++row) {
    for (std::int64_t column = 0; column < stored.matrix.order; ++column) {
      const std::complex<double> value = table.at(row, column);
      if (value != 0.0) add_entry(stored.matrix, row, column, value);
    }
  }
  return stored;
}

void require_indices(const Table& table, const Source& source) {
  for (std::size_t row = 0; row < table.height(); ++row) {
    for (std::size_t column = 0; column < index_columns(table); ++column) {
      if (is_index(table, row, column)) continue;
      const std::string cause =
          fmt::format("{} is not a valid index", table.at(row, column).real());
      throw FileError(
          source.name, table.lines[row],
          table.named_triplets
              ? cause
              : fmt::format("{}, so this is no list of entries; nor is it a square matrix, "
                            "with {} rows and {} columns",
                            cause, table.height(), table.width));
    }
  }
}

// Files with a size line count from one unless they show otherwise.
void apply_sizes(const Table& table, Matrix& matrix, const Source& source) {
  const std::int64_t order = table.sizes[0];
  if (table.sizes.size() == 3 && table.sizes[2] != static_cast<std::int64_t>(table.height())) {
    throw FileError(
        source.name, table.sizes_line,
        fmt::format("this declares {} entries, but {} follow", table.sizes[2], table.height()));
  }
  const int base = std::min({1, std::ranges::min(matrix.rows), std::ranges::min(matrix.columns)});
  for (std::size_t entry = 0; entry < matrix.rows.size(); ++entry) {
    matrix.rows[entry] -= base;
    matrix.columns[entry] -= base;
    if (std::max(matrix.rows[entry], matrix.columns[entry]) >= order) {
      throw FileError(source.name, table.lines[entry],
                      fmt::format("an index is outside {} to {}, the size on line {}", base,
                                  order - 1 + base, table.sizes_line));
    }
  }
  matrix.order = checked_order(order, order, source.name);
}

// Graphs come with the time of each edge, in seconds or as a year, and without a diagonal.
void refuse_times(const Table& table, const Source& source) {
  const double earliest = table.width == kTripletWidth ? 1e8 : 1000;
  std::size_t loops = 0;
  for (std::size_t row = 0; row < table.height(); ++row) {
    const std::int64_t last = whole_cell(table, row, table.width - 1).value_or(0);
    if (static_cast<double>(last) < earliest) return;
    if (position(table, row, 0) == position(table, row, 1)) ++loops;
  }
  // A diagonal entry has no imaginary part, but a value may well be large.
  if (table.width == kTripletWidth && 100 * loops > table.height()) return;
  throw FileError(source.name, table.lines[0],
                  fmt::format("the last column may be a time; name the columns in a header, as "
                              "'from to {}time' or 'row column {}'",
                              table.width == kTripletWidth ? "" : "weight ",
                              table.width == kTripletWidth ? "value" : "real imaginary"));
}

// Some programs end their entries with a row of zeros, which is no sign of counting from zero.
void drop_closing_zeros(Table& table, const Source& source) {
  if (!has_sparse_width(table) || table.labelled || table.height() < 2) return;
  if (table.height() == table.width && !table.named_triplets) return;
  const std::size_t last = table.height() - 1;
  for (std::size_t column = 0; column < table.width; ++column) {
    if (table.at(last, column) != 0.0) return;
  }
  for (std::size_t row = 0; row < last; ++row) {
    if (table.at(row, 0) == 0.0 || table.at(row, 1) == 0.0) return;
  }
  source.notice(
      fmt::format("the zeros on line {} are read as the end of the entries", table.lines[last]));
  table.drop_row(last);
}

StoredMatrix diagonal_matrix(const Table& table) {
  StoredMatrix stored;
  stored.matrix.order = std::ssize(table.lines);
  for (std::int64_t row = 0; row < stored.matrix.order; ++row) {
    add_entry(stored.matrix, row, row, table.at(row, 0));
  }
  return stored;
}

StoredMatrix graph_matrix(const Table& table, const Source& source) {
  if (source.use == Use::kMass && !table.named_edges) {
    throw FileError(source.name, table.lines[0],
                    "two columns are a list of edges, which is no mass; a lumped mass has one "
                    "column, with decimal points");
  }
  StoredMatrix stored{adjacency_matrix(table, source), StoredMatrix::Numbering::kAsWritten, {}, {}};
  stored.read_as = "a graph's edges (the matrix is its adjacency matrix) between nodes";
  return stored;
}

StoredMatrix triplet_matrix(const Table& table, const Source& source) {
  if (!table.named_triplets && table.sizes.empty()) refuse_times(table, source);
  StoredMatrix stored;
  Matrix& matrix = stored.matrix;
  reserve_entries(matrix, table.height());
  for (std::size_t row = 0; row < table.height(); ++row) {
    std::complex<double> value = table.at(row, 2);
    if (table.width > kTripletWidth) {
      if (value.imag() != 0 || table.at(row, 3).imag() != 0) {
        throw FileError(source.name, table.lines[row],
                        "a real or an imaginary part is itself complex");
      }
      value.imag(table.at(row, 3).real());
    }
    const std::int64_t i = position(table, row, 0).node;
    const std::int64_t j = position(table, row, 1).node;
    add_entry(matrix, i, j, value);
    matrix.order = std::max({matrix.order, i + 1, j + 1});
  }
  if (table.width > kTripletWidth && !table.named_triplets) {
    source.notice("the fourth column is read as the imaginary part");
  }
  if (table.sizes.empty()) return bare_triplets(std::move(matrix), source);
  apply_sizes(table, matrix, source);
  apply_symmetry(matrix, Symmetry::kUnstated, source);
  return stored;
}

StoredMatrix abaqus_matrix(const Table& table, const Source& source) {
  if (!table.sizes.empty()) {
    throw FileError(source.name, table.sizes_line, "this row has fewer columns than the next");
  }
  LabelledEntries entries;
  for (std::size_t row = 0; row < table.height(); ++row) {
    entries.add(position(table, row, 0), position(table, row, 1), table.at(row, kAbaqusWidth - 1));
  }
  StoredMatrix stored = entries.finish(source.name);
  // Abaqus takes its triangle in an order of its own, which need not be that of the labels.
  stored.matrix.mirrored = table.notes.is_symmetric != false &&
                           stored.matrix.rows != stored.matrix.columns &&
                           !find_stored_image(stored.matrix);
  source.notice("read as an Abaqus export, with rows in the order of node and direction");
  return stored;
}

void apply_scale(double scale, Matrix& matrix, const Source& source) {
  for (std::vector<double>* parts : {&matrix.real, &matrix.imaginary}) {
    for (double& part : *parts) {
      part *= scale;
      if (!std::isfinite(part))
        throw FileError(source.name, "the scale factor makes a value infinite");
    }
  }
}

bool is_dense(Table& table, const Source& source) {
  if (table.named_triplets) return false;
  if (table.labelled) return true;
  if (starts_with_column_numbers(table)) {
    if (table.width == 2 && is_index(table, 1, 0) && is_index(table, 1, 1) &&
        is_index(table, 2, 1)) {
      throw FileError(source.name, table.lines[0],
                      "this may be an edge, or the numbers of a dense matrix's columns; add the "
                      "header 'from to' for the first, or remove the line");
    }
    source.notice(fmt::format("line {} is read as the numbers of the columns", table.lines[0]));
    table.drop_row(0);
    return true;
  }
  if (table.width == 2 && table.height() != 2 && table.sizes.empty()) return false;
  if (!has_sparse_width(table)) return true;
  if (table.height() != table.width || table.sizes.size() == 3) return false;
  if (!could_be_entries(table)) {
    if (!is_hermitian(table)) {
      source.notice("read as a dense matrix; for triplets, add the header 'row column value'");
    }
    return true;
  }
  if (!is_hermitian(table)) return false;
  throw FileError(source.name, table.lines[0],
                  "this may be a dense matrix or a list of entries; add the header 'row column "
                  "value' for the second, or use Matrix Market");
}

}  // namespace

StoredMatrix bare_triplets(Matrix matrix, const Source& source) {
  StoredMatrix stored{std::move(matrix), StoredMatrix::Numbering::kAsWritten, {}, {}};
  // CalculiX writes the upper triangle and counts from 1, which its users need not be told.
  const std::filesystem::path path = lower_case(source.name);
  const auto is_calculix = [](const auto& name) {
    return name.extension() == ".sti" || name.extension() == ".mas";
  };
  if ((is_calculix(path) || is_calculix(path.stem())) && stored.matrix.imaginary.empty() &&
      !stores_both_triangles(stored.matrix)) {
    stored.matrix.mirrored = stored.matrix.rows != stored.matrix.columns;
    if (std::ranges::max(stored.matrix.rows) != std::ranges::max(stored.matrix.columns)) {
      throw FileError(source.name, "the file is cut short: its last column has no diagonal entry");
    }
    return stored;
  }
  stored.read_as = "triplets (row, column, value)";
  apply_symmetry(stored.matrix, Symmetry::kUnstated, source);
  return stored;
}

StoredMatrix parse_table(const Source& source) {
  Table table = read_table(source);
  drop_closing_zeros(table, source);
  const bool is_square = table.height() == table.width;
  if (!table.named_triplets && !table.labelled && !(is_square && is_hermitian(table))) {
    take_size_row(table, source);
  }
  StoredMatrix stored;
  if (is_lumped(std::ssize(table.lines), static_cast<std::int64_t>(table.width), source)) {
    stored = diagonal_matrix(table);
  } else if (is_dense(table, source)) {
    stored = dense_matrix(table, source);
  } else {
    require_indices(table, source);
    if (table.named_edges || table.width == 2) {
      stored = graph_matrix(table, source);
    } else {
      stored = table.width == kAbaqusWidth ? abaqus_matrix(table, source)
                                           : triplet_matrix(table, source);
    }
  }
  if (table.notes.scale != 1) apply_scale(table.notes.scale, stored.matrix, source);
  if (stored.numbering == StoredMatrix::Numbering::kAsWritten) stored.claim = table.notes.size;
  stored.matrix.printed_digits = table.printed_digits;
  return stored;
}

}  // namespace plmr::formats
