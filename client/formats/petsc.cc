#include <algorithm>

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

Matrix parse_petsc(const Source& source) {
  const std::vector<PetscMatrix> all = PetscScanner(source).matrices();
  std::vector<std::string> numbers;
  for (std::size_t i = 1; i <= all.size(); ++i) numbers.push_back(std::to_string(i));
  const PetscMatrix& stored = all[select_name(numbers, "matrices", source)];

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
  if (!stored.is_dense) apply_symmetry(matrix, Symmetry::kGeneral, source);
  return matrix;
}

}  // namespace plmr::formats
