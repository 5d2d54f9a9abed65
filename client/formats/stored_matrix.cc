#include "client/formats/stored_matrix.h"

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "client/formats/text.h"

namespace plmr::formats {
namespace {

std::string position_text(std::int64_t row, std::int64_t column) {
  return "(" + std::to_string(row + 1) + ", " + std::to_string(column + 1) + ")";
}

// An image that is the entry itself, or its negative, is its conjugate only if the entry is real,
// or imaginary.
std::optional<SymmetryFault> find_unconjugated(const Matrix& matrix, Symmetry symmetry) {
  const bool skew = symmetry == Symmetry::kSkewSymmetric;
  const std::vector<double>& must_vanish = skew ? matrix.real : matrix.imaginary;
  for (std::size_t entry = 0; entry < must_vanish.size(); ++entry) {
    if (must_vanish[entry] == 0 || (!skew && matrix.rows[entry] == matrix.columns[entry])) continue;
    return SymmetryFault{entry, skew ? "the matrix is declared skew-symmetric, so it is not "
                                       "Hermitian; in a problem file, its f can have the factor i"
                                     : "the matrix is declared complex symmetric, so it is not "
                                       "Hermitian; if it is meant to be, declare it so"};
  }
  return std::nullopt;
}

std::optional<SymmetryFault> write_out_images(Matrix& matrix, Symmetry symmetry) {
  matrix.mirrored = false;
  const std::size_t stored = matrix.real.size();
  for (std::size_t entry = 0; entry < stored; ++entry) {
    const std::complex value(matrix.real[entry],
                             matrix.imaginary.empty() ? 0 : matrix.imaginary[entry]);
    if (matrix.rows[entry] != matrix.columns[entry]) {
      add_entry(matrix, matrix.columns[entry], matrix.rows[entry], image_of(value, symmetry));
    } else if (image_of(value, symmetry) != value) {
      return SymmetryFault{entry, "the matrix is declared skew-symmetric, but has a diagonal"};
    }
  }
  return std::nullopt;
}

}  // namespace

std::int64_t checked_order(std::int64_t rows, std::int64_t columns, const std::string& place) {
  const std::string size = std::to_string(rows) + " x " + std::to_string(columns);
  if (rows != columns) throw FileError(place, "the matrix is " + size + ", not square");
  if (rows <= 0) throw FileError(place, "the matrix is empty (" + size + ")");
  if (rows > kLargestOrder) {
    throw FileError(place, "the matrix is " + size + ", above the largest order, " +
                               std::to_string(kLargestOrder));
  }
  return rows;
}

void add_checked_entry(Matrix& matrix, std::int64_t row, std::int64_t column,
                       std::complex<double> value, const std::string& file, bool keep_zero) {
  if (row < 0 || row >= matrix.order || column < 0 || column >= matrix.order) {
    throw FileError(
        file, "the index " + std::to_string(row < 0 || row >= matrix.order ? row : column) +
                  " (from zero) is outside a matrix of order " + std::to_string(matrix.order));
  }
  if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
    throw FileError(file, "entry " + position_text(row, column) + " is not a finite number");
  }
  if (keep_zero || value != 0.0) add_entry(matrix, row, column, value);
}

bool stores_both_triangles(const Matrix& matrix) {
  bool lower = false;
  bool upper = false;
  for (std::size_t entry = 0; entry < matrix.rows.size(); ++entry) {
    lower |= matrix.rows[entry] > matrix.columns[entry];
    upper |= matrix.rows[entry] < matrix.columns[entry];
  }
  return lower && upper;
}

std::optional<std::size_t> find_stored_image(const Matrix& matrix) {
  if (!stores_both_triangles(matrix)) return std::nullopt;
  const auto key = [](std::uint64_t row, std::uint64_t column) { return row << 32 | column; };
  std::unordered_set<std::uint64_t> stored;
  for (std::size_t entry = 0; entry < matrix.rows.size(); ++entry) {
    const std::int32_t i = matrix.rows[entry];
    const std::int32_t j = matrix.columns[entry];
    if (i == j) continue;
    if (stored.contains(key(j, i))) return entry;
    stored.insert(key(i, j));
  }
  return std::nullopt;
}

std::complex<double> image_of(std::complex<double> value, Symmetry symmetry) {
  if (symmetry == Symmetry::kSkewSymmetric) return -value;
  return symmetry == Symmetry::kSymmetric ? value : std::conj(value);
}

std::optional<SymmetryFault> apply_symmetry(Matrix& matrix, Symmetry symmetry,
                                            const Source& source) {
  if (symmetry == Symmetry::kGeneral || symmetry == Symmetry::kUnstated) {
    if (matrix.rows == matrix.columns || stores_both_triangles(matrix)) return std::nullopt;
    const bool is_general = symmetry == Symmetry::kGeneral;
    matrix.mirrored = source.use != Use::kPlusAdjoint && !(source.use == Use::kCopy && is_general);
    if (matrix.mirrored) {
      source.notice("only one triangle is stored; it is mirrored");
    } else if (source.use == Use::kCopy || !is_general) {
      source.notice("only one triangle is stored; the other is taken as zero");
    }
    return std::nullopt;
  }
  matrix.mirrored = true;
  if (const auto entry = find_stored_image(matrix)) {
    const std::int32_t i = matrix.rows[*entry];
    const std::int32_t j = matrix.columns[*entry];
    return SymmetryFault{*entry, "one triangle is declared, but both " + position_text(i, j) +
                                     " and " + position_text(j, i) +
                                     " are stored; declare the matrix general, or drop one"};
  }
  if (symmetry == Symmetry::kHermitian) return std::nullopt;
  auto fault = find_unconjugated(matrix, symmetry);
  return fault && source.use != Use::kHermitian ? write_out_images(matrix, symmetry) : fault;
}

std::size_t select_name(const std::vector<std::string>& names, const std::string& kind,
                        const Source& source) {
  if (names.empty()) throw FileError(source.name, "holds no " + kind);
  if (source.selector.empty()) {
    if (names.size() == 1) return 0;
    throw FileError(source.name, "holds several " + kind + " (" + list_of(names) +
                                     "); name one, as in " + excerpt("FILE:" + names[0]));
  }
  auto found = std::ranges::find(names, source.selector);
  const auto differs_in_case = [&](const std::string& name) {
    return lower_case(name) == lower_case(source.selector);
  };
  if (found == names.end() && std::ranges::count_if(names, differs_in_case) == 1) {
    found = std::ranges::find_if(names, differs_in_case);
    source.notice(excerpt(source.selector) + " is taken to mean " + excerpt(*found));
  }
  if (found == names.end()) {
    throw FileError(source.name, excerpt(source.selector) + " is not among its " + kind + " (" +
                                     list_of(names) + ")");
  }
  return found - names.begin();
}

}  // namespace plmr::formats
