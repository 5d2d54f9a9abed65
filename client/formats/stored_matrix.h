#pragma once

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
  kTerm,         // of a problem file, whose function may make up for it; likewise mirrored
  kPlusAdjoint,  // any matrix, so a lone triangle is just that
  kCopy,         // a lone triangle is mirrored only if the format cannot declare symmetry
};

struct Source {
  std::string name;  // for messages
  std::string_view content;
  std::string selector;  // the NAME of "PATH:NAME"; empty if none was given
  Notices& notices;
  bool is_plain_file = false;  // opening `name` again gives `content` again
  Use use = Use::kHermitian;

  // The same file, decoded or unpacked.
  Source with(std::string_view other) const {
    return {name, other, selector, notices, is_plain_file && other.data() == content.data(), use};
  }

  // One of the files or matrices inside.
  Source part(const std::string& label, std::string_view other) const {
    return {name + ":" + label, other, "", notices, false, use};
  }

  void notice(const std::string& text) const { notices.push_back(name + ": " + text); }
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

// The indices count from zero and are in range.
inline void add_entry(Matrix& matrix, std::int64_t row, std::int64_t column,
                      std::complex<double> value) {
  if (value.imag() != 0 || !matrix.imaginary.empty()) {
    matrix.imaginary.resize(matrix.real.size());
    matrix.imaginary.push_back(value.imag());
  }
  matrix.rows.push_back(static_cast<std::int32_t>(row));
  matrix.columns.push_back(static_cast<std::int32_t>(column));
  matrix.real.push_back(value.real());
}

// For binary formats, which have no lines: checks the indices and the value, and skips a zero
// unless `keep_zero`.
void add_checked_entry(Matrix& matrix, std::int64_t row, std::int64_t column,
                       std::complex<double> value, const std::string& file, bool keep_zero);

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

// The first off-diagonal entry whose image was stored before it.
std::optional<std::size_t> find_stored_image(const Matrix& matrix);

// The index in `names` of the source's selector, or of the only name. `kind` is a plural noun.
std::size_t select_name(const std::vector<std::string>& names, const std::string& kind,
                        const Source& source);

}  // namespace plmr::formats
