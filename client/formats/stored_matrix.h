#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/dofs.h"
#include "client/formats/error.h"
#include "client/formats/matrix.h"

// What the parsers share: their input, their result, and the rules on triangles.
namespace plmr::formats {

// What a matrix is read for, which decides what becomes of one that is not Hermitian.
enum class Use {
  kHermitian,    // declared to be otherwise, it is refused; a lone triangle is mirrored
  kMass,         // the same, but it may be one column, which is its diagonal; so may the rest
  kTerm,         // of a problem file, whose function may make up for it; likewise mirrored
  kPlusAdjoint,  // any matrix, so a lone triangle is just that
  kCopy,         // a lone triangle is mirrored only if the format cannot declare symmetry
};

struct Source {
  std::string name;  // for messages
  std::string_view content;
  std::string selector;  // the NAME of "PATH:NAME"; empty if none was given
  Notices& notices;
  bool is_plain_file = false;  // `content` is the whole of the file `name`, mapped
  Use use = Use::kHermitian;

  // The same file, decoded or unpacked.
  Source with(std::string_view other) const {
    const bool is_same = other.data() == content.data() && other.size() == content.size();
    return {name, other, selector, notices, is_plain_file && is_same, use};
  }

  // One of the files or matrices inside.
  Source part(const std::string& label, std::string_view other) const {
    return {name + ":" + label, other, "", notices, false, use};
  }

  void notice(const std::string& text) const { notices.push_back(name + ": " + text); }
};

// An order that a title or a comment gives, which the entries must bear out.
struct SizeClaim {
  std::int64_t order = 0;
  std::string place;
};

// A matrix before its numbering has been agreed with the other matrices of its problem.
struct StoredMatrix {
  enum class Numbering {
    kDeclared,   // the file gave the order
    kAsWritten,  // bare triplets: indices as in the file, and the order is the largest plus one
    kByDof,      // row i is dofs[i]
  };

  Matrix matrix;
  Numbering numbering = Numbering::kDeclared;
  std::vector<Dof> dofs;  // ascending
  std::string name;
  const char* read_as =
      nullptr;  // for the notice on kAsWritten; null for CalculiX, which needs none
  std::optional<SizeClaim> claim = std::nullopt;
};

enum class Symmetry { kGeneral, kSymmetric, kHermitian, kSkewSymmetric, kUnstated };

// The entry on the other side of the diagonal.
std::complex<double> image_of(std::complex<double> value, Symmetry symmetry);

inline constexpr std::int64_t kLargestOrder = INT32_MAX;

// The significant digits of IEEE single precision.
inline constexpr int kSingleDigits = 7;

// Returns the order of a square matrix that can be indexed, and refuses any other. `place` is
// "FILE" or "FILE:LINE".
std::int64_t checked_order(std::int64_t rows, std::int64_t columns, const std::string& place);

// Whether an array is one column, and its use lets that be a diagonal. Gives a notice if so.
bool is_lumped(std::int64_t rows, std::int64_t columns, const Source& source);

void reserve_entries(Matrix& matrix, std::size_t count);

// The indices count from zero and are in range.
inline void add_entry(Matrix& matrix, std::int64_t row, std::int64_t column,
                      std::complex<double> value) {
  if (value.imag() != 0 || !matrix.imaginary.empty()) {
    if (matrix.imaginary.empty()) matrix.imaginary.reserve(matrix.real.capacity());
    matrix.imaginary.resize(matrix.real.size());
    matrix.imaginary.push_back(value.imag());
  }
  matrix.rows.push_back(static_cast<std::int32_t>(row));
  matrix.columns.push_back(static_cast<std::int32_t>(column));
  matrix.real.push_back(value.real());
}

[[noreturn]] void refuse_entry(std::int64_t order, std::int64_t row, std::int64_t column,
                               const std::string& file);

// For binary formats, which have no lines: checks the indices and the value, and skips a zero
// unless `keep_zero`.
inline void add_checked_entry(Matrix& matrix, std::int64_t row, std::int64_t column,
                              std::complex<double> value, const std::string& file, bool keep_zero) {
  if (row < 0 || row >= matrix.order || column < 0 || column >= matrix.order ||
      !std::isfinite(value.real()) || !std::isfinite(value.imag())) {
    refuse_entry(matrix.order, row, column, file);
  }
  if (keep_zero || value != 0.0) add_entry(matrix, row, column, value);
}

// An entry that contradicts the declared symmetry, or keeps the matrix from being Hermitian.
struct SymmetryFault {
  std::size_t entry = 0;
  std::string cause;
};

// Marks a sparse matrix as mirrored if it is declared so, or (with a notice) if it stores one
// triangle only. A declared image that is not the conjugate is written out, if the use allows.
std::optional<SymmetryFault> apply_symmetry(Matrix& matrix, Symmetry symmetry,
                                            const Source& source);

// Whether there are entries off the diagonal on both sides of it.
bool stores_both_triangles(const Matrix& matrix);

// An off-diagonal entry whose image was stored before it.
std::optional<std::size_t> find_stored_image(const Matrix& matrix);

// The index in `names` of the source's selector, or of the only name. `kind` is a plural noun. A
// name that comes again is known as NAME#2.
std::size_t select_name(std::vector<std::string> names, const std::string& kind,
                        const Source& source);

// The same for matrices that are known by their numbers, from one.
std::size_t select_number(std::size_t count, const Source& source);

// For a format that holds one matrix.
void refuse_selector(const Source& source);

}  // namespace plmr::formats
