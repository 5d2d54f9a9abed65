#include <algorithm>
#include <cfloat>

#include "client/formats/compressed_lines.h"
#include "client/formats/file_bytes.h"
#include "client/formats/npy_array.h"
#include "client/formats/numpy.h"
#include "client/formats/text.h"

namespace plmr::formats {
namespace {

const Member* find_array(const std::vector<Member>& members, const std::string& name) {
  const auto found = std::ranges::find(members, name + ".npy", &Member::name);
  return found == members.end() ? nullptr : &*found;
}

class SparseNpzParser {
 public:
  SparseNpzParser(const std::vector<Member>& members, const Source& source)
      : members_(members), source_(source), data_(array("data")) {}

  StoredMatrix parse() {
    const PackedNumbers shape = indices("shape");
    if (shape.size() != 2) throw FileError(source_.name, "the array does not have 2 dimensions");
    matrix_.order = checked_order(shape.whole(0), shape.whole(1), source_.name);
    require(!data_.is_text);
    matrix_.printed_digits = data_.numbers.printed_digits();

    reserve_entries(matrix_, data_.numbers.size());

    std::string format(array("format").numbers.bytes);
    std::erase(format, '\0');
    if (format == "csr" || format == "csc") {
      read_compressed(format == "csr");
    } else if (format == "coo") {
      read_coordinates();
    } else if (format == "dia") {
      read_diagonals();
    } else if (format == "bsr") {
      read_blocks();
    } else {
      throw FileError(source_.name, "the sparse format " + excerpt(format) + " is unknown");
    }
    apply_symmetry(matrix_, Symmetry::kGeneral, source_);
    return with_extras();
  }

 private:
  void require(bool holds) const {
    if (!holds)
      throw FileError(source_.name, "the arrays of the sparse matrix do not fit together");
  }

  NpyArray array(const std::string& name) const {
    const Member* member = find_array(members_, name);
    if (member == nullptr) throw FileError(source_.name, "the array '" + name + "' is missing");
    return parse_npy_array(member->content, source_.name + ":" + name);
  }

  PackedNumbers indices(const std::string& name) const {
    const NpyArray found = array(name);
    require(!found.is_text && found.numbers.is_whole());
    return found.numbers;
  }

  // What `plmr convert` saves beside SciPy's arrays.
  StoredMatrix with_extras() {
    StoredMatrix stored{std::move(matrix_), StoredMatrix::Numbering::kDeclared, {}, {}};
    if (find_array(members_, "printed_digits") != nullptr) {
      const PackedNumbers digits = indices("printed_digits");
      require(digits.size() == 1 && digits.whole(0) >= 0 && digits.whole(0) <= DBL_DIG);
      stored.matrix.printed_digits = static_cast<int>(digits.whole(0));
    }
    if (find_array(members_, "dofs") == nullptr) return stored;
    const NpyArray labels = array("dofs");
    require(!labels.is_text && labels.numbers.is_whole() &&
            labels.shape == std::vector<std::int64_t>{stored.matrix.order, 2});
    for (std::int64_t row = 0; row < stored.matrix.order; ++row) {
      const Dof dof{labels.numbers.whole(labels.place({row, 0})),
                    static_cast<int>(labels.numbers.whole(labels.place({row, 1})))};
      if (row > 0 && dof <= stored.dofs.back()) {
        throw FileError(source_.name, "the array 'dofs' must ascend by node, then by direction");
      }
      stored.dofs.push_back(dof);
    }
    stored.numbering = StoredMatrix::Numbering::kByDof;
    return stored;
  }

  void add(std::int64_t row, std::int64_t column, std::int64_t place) {
    // Arrays that are not compressed are read where they lie, in a few places at a time.
    constexpr std::size_t kEntriesBetweenReleases = 1 << 19;
    if (matrix_.real.size() % kEntriesBetweenReleases == 0) {
      PageReleaser(source_.content, source_.is_plain_file).release_before(source_.content.end());
    }
    add_checked_entry(matrix_, row, column, data_.numbers.value(place), source_.name, true);
  }

  void read_compressed(bool by_rows) {
    const PackedNumbers across = indices("indices");
    require(across.size() == data_.numbers.size());
    for_each_compressed(indices("indptr"), matrix_.order, across.size(), source_.name,
                        [&](std::int64_t line, std::int64_t k) {
                          add(by_rows ? line : across.whole(k), by_rows ? across.whole(k) : line,
                              k);
                        });
  }

  void read_coordinates() {
    const std::int64_t count = data_.numbers.size();
    if (find_array(members_, "coords") != nullptr) {
      const NpyArray both = array("coords");
      require(!both.is_text && both.numbers.is_whole() &&
              both.shape == std::vector<std::int64_t>{2, count});
      for (std::int64_t k = 0; k < count; ++k) {
        add(both.numbers.whole(both.place({0, k})), both.numbers.whole(both.place({1, k})), k);
      }
      return;
    }
    const PackedNumbers rows = indices("row");
    const PackedNumbers columns = indices("col");
    require(rows.size() == count && columns.size() == count);
    for (std::int64_t k = 0; k < count; ++k) add(rows.whole(k), columns.whole(k), k);
  }

  // Element j of a diagonal lies in column j; those that fall outside the matrix are padding.
  void read_diagonals() {
    const PackedNumbers offsets = indices("offsets");
    require(data_.shape.size() == 2 && data_.shape[0] == offsets.size());
    const std::int64_t order = matrix_.order;
    for (std::int64_t diagonal = 0; diagonal < offsets.size(); ++diagonal) {
      const std::int64_t offset = std::clamp(offsets.whole(diagonal), -order, order);
      const std::int64_t end = std::min({order, order + offset, data_.shape[1]});
      for (std::int64_t column = std::max<std::int64_t>(offset, 0); column < end; ++column) {
        add(column - offset, column, data_.place({diagonal, column}));
      }
    }
  }

  void read_blocks() {
    const PackedNumbers block_columns = indices("indices");
    require(data_.shape.size() == 3 && data_.shape[0] == block_columns.size());
    const std::int64_t height = data_.shape[1];
    const std::int64_t width = data_.shape[2];
    require(height > 0 && width > 0 && matrix_.order % height == 0 && matrix_.order % width == 0);
    for_each_compressed(
        indices("indptr"), matrix_.order / height, block_columns.size(), source_.name,
        [&](std::int64_t block_row, std::int64_t k) {
          const std::int64_t block_column = block_columns.whole(k);
          require(block_column >= 0 && block_column < matrix_.order / width);
          for (std::int64_t i = 0; i < height; ++i) {
            for (std::int64_t j = 0; j < width; ++j) {
              add(block_row * height + i, block_column * width + j, data_.place({k, i, j}));
            }
          }
        });
  }

  const std::vector<Member>& members_;
  const Source& source_;
  NpyArray data_;
  Matrix matrix_;
};

}  // namespace

bool is_sparse_npz(const std::vector<Member>& members) {
  return find_array(members, "format") != nullptr && find_array(members, "shape") != nullptr;
}

StoredMatrix parse_sparse_npz(const std::vector<Member>& members, const Source& source) {
  return SparseNpzParser(members, source).parse();
}

}  // namespace plmr::formats
