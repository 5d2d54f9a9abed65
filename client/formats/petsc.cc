#include <algorithm>
#include <map>

#include "client/formats/packed_numbers.h"
#include "client/formats/parsers.h"

// PETSc's binary viewer writes objects one after another, big-endian. A matrix is its class id, its
// rows, columns and entries, then the length of each row, the column indices and the values. The
// widths of the numbers are not recorded: the class id shows that of the indices, and the place
// where the object ends shows that of the values.
namespace plmr::formats {
namespace {

constexpr std::int64_t kMatrixClass = 1211216;
constexpr std::int64_t kVectorClass = 1211214;
constexpr std::int64_t kDenseEntries = -1;

PackedNumbers petsc_indices(std::string_view bytes, std::size_t width) {
  return {bytes, PackedNumbers::Kind::kSigned, width, std::endian::big};
}

// The width of the indices, or zero if no matrix or vector starts here.
std::size_t index_width(std::string_view bytes) {
  for (const std::size_t width : {4, 8}) {
    const std::int64_t id = bytes.size() < width ? 0 : petsc_indices(bytes, width).whole(0);
    if (id == kMatrixClass || id == kVectorClass) return width;
  }
  return 0;
}

struct PetscMatrix {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  bool is_dense = false;
  PackedNumbers row_lengths;
  PackedNumbers column_indices;
  PackedNumbers values;
};

class PetscScanner {
 public:
  explicit PetscScanner(const Source& source)
      : source_(source), rest_(source.content), width_(index_width(rest_)) {}

  std::vector<PetscMatrix> matrices() {
    std::vector<PetscMatrix> found;
    while (!rest_.empty()) {
      const PackedNumbers head = take_indices(2);
      if (head.whole(0) == kVectorClass) {
        take_values(head.whole(1));
        continue;
      }
      const PackedNumbers sizes = take_indices(2);
      PetscMatrix matrix{
          head.whole(1), sizes.whole(0), sizes.whole(1) == kDenseEntries, {}, {}, {}};
      require(std::min(matrix.rows, matrix.columns) >= 0 &&
              std::max(matrix.rows, matrix.columns) <= kLargestOrder);
      if (!matrix.is_dense) {
        matrix.row_lengths = take_indices(matrix.rows);
        matrix.column_indices = take_indices(sizes.whole(1));
      }
      matrix.values = take_values(matrix.is_dense ? matrix.rows * matrix.columns : sizes.whole(1));
      found.push_back(matrix);
    }
    return found;
  }

 private:
  void require(bool holds) const {
    if (!holds) {
      throw FileError(source_.name,
                      "the PETSc file is cut short or damaged: its length does not fit its header");
    }
  }

  bool has_room(std::int64_t count, std::size_t width) const {
    return count >= 0 && static_cast<std::size_t>(count) <= rest_.size() / width;
  }

  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  PackedNumbers take_indices(std::int64_t count) {
    require(has_room(count, width_));
    return petsc_indices(take(count * width_), width_);
  }

  PackedNumbers take_values(std::int64_t count) {
    for (const std::size_t width : {8, 16, 4}) {
      if (!has_room(count, width)) continue;
      const std::string_view after = rest_.substr(count * width);
      if (!after.empty() && index_width(after) != width_) continue;
      return {take(count * width),
              width == 16 ? PackedNumbers::Kind::kComplex : PackedNumbers::Kind::kReal, width,
              std::endian::big};
    }
    require(false);
    return {};
  }

  const Source& source_;
  std::string_view rest_;
  std::size_t width_;
};

}  // namespace

bool is_petsc(std::string_view bytes) { return index_width(bytes) != 0; }

void drop_lower_part_of_blocks(Matrix& matrix) {
  const std::size_t count = matrix.real.size();
  std::int64_t block = 1;
  for (std::size_t k = 0; k < count; ++k) {
    block = std::max<std::int64_t>(block, matrix.rows[k] - matrix.columns[k] + 1);
  }
  if (block == 1 || matrix.order % block != 0 || count % (block * block) != 0) return;
  const auto value = [&](std::size_t k) {
    return std::complex(matrix.real[k], matrix.imaginary.empty() ? 0 : matrix.imaginary[k]);
  };
  // The blocks on the diagonal must be Hermitian themselves, and there must be others.
  constexpr double kRounding = 1e-12;
  std::map<std::pair<std::int32_t, std::int32_t>, std::complex<double>> asymmetry;
  double largest = 0;
  bool has_upper_blocks = false;
  for (std::size_t k = 0; k < count; ++k) {
    const std::int32_t i = matrix.rows[k];
    const std::int32_t j = matrix.columns[k];
    if (i / block > j / block) return;
    has_upper_blocks |= i / block < j / block;
    if (i / block < j / block) continue;
    largest = std::max(largest, std::abs(value(k)));
    if (i != j) asymmetry[std::minmax(i, j)] += i < j ? value(k) : -std::conj(value(k));
  }
  const auto is_rounding = [&](const auto& entry) {
    return std::abs(entry.second) <= kRounding * largest;
  };
  if (!has_upper_blocks || !std::ranges::all_of(asymmetry, is_rounding)) return;
  Matrix upper;
  upper.order = matrix.order;
  upper.printed_digits = matrix.printed_digits;
  for (std::size_t k = 0; k < count; ++k) {
    if (matrix.rows[k] <= matrix.columns[k])
      add_entry(upper, matrix.rows[k], matrix.columns[k], value(k));
  }
  matrix = std::move(upper);
}

Matrix parse_petsc(const Source& source) {
  const std::vector<PetscMatrix> all = PetscScanner(source).matrices();
  const PetscMatrix& stored = all[select_number(all.size(), source)];

  Matrix matrix;
  matrix.order = checked_order(stored.rows, stored.columns, source.name);
  matrix.printed_digits = stored.values.printed_digits();
  const std::int64_t entries = stored.values.size();
  std::int64_t k = 0;
  bool lengths_fit = true;
  for (std::int64_t row = 0; row < matrix.order && lengths_fit; ++row) {
    const std::int64_t length = stored.is_dense ? matrix.order : stored.row_lengths.whole(row);
    lengths_fit = length >= 0 && length <= entries - k;
    for (std::int64_t j = 0; j < length && lengths_fit; ++j, ++k) {
      add_checked_entry(matrix, row, stored.is_dense ? j : stored.column_indices.whole(k),
                        stored.values.value(k), source.name, !stored.is_dense);
    }
  }
  if (!lengths_fit || k != entries) {
    throw FileError(source.name, "the lengths of the rows do not add up to the number of entries");
  }
  if (stored.is_dense) return matrix;
  if (source.use != Use::kPlusAdjoint) drop_lower_part_of_blocks(matrix);
  apply_symmetry(matrix, Symmetry::kUnstated, source);
  return matrix;
}

}  // namespace plmr::formats
