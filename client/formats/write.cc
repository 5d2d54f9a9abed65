#include "client/formats/write.h"

#include <array>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <sstream>
#include <system_error>
#include <utility>

namespace plmr::formats {
namespace {

// The shortest text that reads back as the same number.
template <class Number>
void append_number(std::string& line, Number number, char separator) {
  std::array<char, 32> digits{};
  line.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  line.push_back(separator);
}

const char* banner_qualifiers(const Matrix& matrix) {
  if (matrix.imaginary.empty()) return matrix.mirrored ? "real symmetric" : "real general";
  return matrix.mirrored ? "complex hermitian" : "complex general";
}

}  // namespace

void write_matrix_market(const std::string& path, const Matrix& matrix,
                         const std::string& comment) {
  std::ofstream file(path, std::ios::binary);
  file << "%%MatrixMarket matrix coordinate " << banner_qualifiers(matrix) << '\n';
  std::istringstream comment_lines(comment);
  std::string line;
  while (std::getline(comment_lines, line)) file << "% " << line << '\n';
  file << matrix.order << ' ' << matrix.order << ' ' << matrix.real.size() << '\n';

  const bool is_complex = !matrix.imaginary.empty();
  for (std::size_t entry = 0; entry < matrix.real.size() && file; ++entry) {
    std::int64_t row = matrix.rows[entry];
    std::int64_t column = matrix.columns[entry];
    const bool reflect = matrix.mirrored && row < column;
    if (reflect) std::swap(row, column);
    line.clear();
    append_number(line, row + 1, ' ');
    append_number(line, column + 1, ' ');
    append_number(line, matrix.real[entry], is_complex ? ' ' : '\n');
    if (is_complex) {
      append_number(line, reflect ? -matrix.imaginary[entry] : matrix.imaginary[entry], '\n');
    }
    file << line;
  }
  file.close();
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
}

}  // namespace plmr::formats
