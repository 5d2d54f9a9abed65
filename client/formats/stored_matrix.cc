#include "client/formats/stored_matrix.h"

#include <algorithm>
#include <cmath>
#include <map>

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

bool is_lumped(std::int64_t rows, std::int64_t columns, const Source& source) {
  if (rows < 2 || columns != 1 || source.use == Use::kHermitian) return false;
  source.notice("its one column is read as a diagonal");
  return true;
}

void reserve_entries(Matrix& matrix, std::size_t count) {
  matrix.rows.reserve(count);
  matrix.columns.reserve(count);
  matrix.real.reserve(count);
}

void refuse_entry(std::int64_t order, std::int64_t row, std::int64_t column,
                  const std::string& file) {
  for (const std::int64_t index : {row, column}) {
    if (index >= 0 && index < order) continue;
    throw FileError(file, "the index " + std::to_string(index) +
                              " (from zero) is outside a matrix of order " + std::to_string(order));
  }
  throw FileError(file, "entry " + position_text(row, column) + " is not a finite number");
}

bool stores_both_triangles(const Matrix& matrix) {
  bool lower = false;
  bool upper = false;
  for (std::size_t entry = 0; entry < matrix.rows.size(); ++entry) {
    lower |= matrix.rows[entry] > matrix.columns[entry];
    upper |= matrix.rows[entry] < matrix.columns[entry];
    if (lower && upper) return true;
  }
  return false;
}

std::optional<std::size_t> find_stored_image(const Matrix& matrix) {
  if (!stores_both_triangles(matrix)) return std::nullopt;
  // The low bit says on which side an entry lies, so it is sorted next to its image.
  const auto key = [&](std::size_t entry) {
    const std::uint64_t i = matrix.rows[entry];
    const std::uint64_t j = matrix.columns[entry];
    return std::max(i, j) << 32 | std::min(i, j) << 1 | (i < j ? 1 : 0);
  };
  std::vector<std::uint64_t> keys(matrix.rows.size());
  for (std::size_t entry = 0; entry < keys.size(); ++entry) keys[entry] = key(entry);
  std::ranges::sort(keys);
  const auto pair = std::ranges::adjacent_find(keys, [](auto a, auto b) { return (a ^ b) == 1; });
  if (pair == keys.end()) return std::nullopt;
  const auto first_with = [&](std::uint64_t wanted) {
    std::size_t entry = 0;
    while (key(entry) != wanted) ++entry;
    return entry;
  };
  return std::max(first_with(pair[0]), first_with(pair[1]));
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
  const bool must_be_hermitian = source.use == Use::kHermitian || source.use == Use::kMass;
  return fault && !must_be_hermitian ? write_out_images(matrix, symmetry) : fault;
}

std::size_t select_name(std::vector<std::string> names, const std::string& kind,
                        const Source& source) {
  if (names.empty()) throw FileError(source.name, "holds no " + kind);
  std::map<std::string, int> counts;
  for (std::string& name : names) {
    if (const int count = ++counts[name]; count > 1) name += "#" + std::to_string(count);
  }
  if (counts.contains(source.selector) && counts[source.selector] > 1) {
    source.notice("of the " + kind + " named " + excerpt(source.selector) + ", the first is read");
  }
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

std::size_t select_number(std::size_t count, const Source& source) {
  std::vector<std::string> numbers;
  for (std::size_t i = 1; i <= count; ++i) numbers.push_back(std::to_string(i));
  return select_name(numbers, "matrices", source);
}

void refuse_selector(const Source& source) {
  if (source.selector.empty()) return;
  throw FileError(source.name,
                  "holds one matrix, without a name; drop " + excerpt(":" + source.selector));
}

}  // namespace plmr::formats
