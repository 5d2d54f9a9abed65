#include "client/formats/write.h"

#include <array>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <system_error>
#include <utility>

#include "client/formats/numbers.h"
#include "client/formats/numpy.h"

namespace plmr::formats {
namespace {

// The shortest text that reads back as the same number.
template <class Number>
void append_number(std::string& text, Number number, char separator) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  text.push_back(separator);
}

// A value that was printed keeps its number of digits, from which a reader judges its rounding.
void append_value(std::string& text, double value, int printed_digits, char separator) {
  if (printed_digits > 0) {
    std::array<char, 32> digits{};
    char* const end = std::to_chars(digits.begin(), digits.end(), value,
                                    std::chars_format::scientific, printed_digits - 1)
                          .ptr;
    if (parse_real({digits.data(), end}) == value) {
      text.append(digits.data(), end).push_back(separator);
      return;
    }
  }
  append_number(text, value, separator);
}

const char* banner_qualifiers(const Matrix& matrix) {
  if (matrix.imaginary.empty()) return matrix.mirrored ? "real symmetric" : "real general";
  return matrix.mirrored ? "complex hermitian" : "complex general";
}

void write_coordinates(const Matrix& matrix, const std::string& comment, const Sink& sink) {
  constexpr std::size_t kChunk = 1 << 16;
  std::string text =
      std::string("%%MatrixMarket matrix coordinate ") + banner_qualifiers(matrix) + '\n';
  Lines lines(comment);
  for (std::string_view line; lines.next(line);) text.append("% ").append(line).push_back('\n');
  append_number(text, matrix.order, ' ');
  append_number(text, matrix.order, ' ');
  append_number(text, matrix.real.size(), '\n');

  const bool is_complex = !matrix.imaginary.empty();
  for (std::size_t entry = 0; entry < matrix.real.size(); ++entry) {
    std::int64_t row = matrix.rows[entry];
    std::int64_t column = matrix.columns[entry];
    const bool reflect = matrix.mirrored && row < column;
    if (reflect) std::swap(row, column);
    append_number(text, row + 1, ' ');
    append_number(text, column + 1, ' ');
    append_value(text, matrix.real[entry], matrix.printed_digits, is_complex ? ' ' : '\n');
    if (is_complex) {
      append_value(text, reflect ? -matrix.imaginary[entry] : matrix.imaginary[entry],
                   matrix.printed_digits, '\n');
    }
    if (text.size() < kChunk) continue;
    sink(text);
    text.clear();
  }
  sink(text);
}

}  // namespace

bool is_written_format(const std::string& name) {
  const std::string lower = lower_case(name);
  return lower.ends_with(".mtx") || lower.ends_with(".mtx.gz") || lower.ends_with(".npz");
}

void write_matrix(const std::string& name, const Matrix& matrix, const std::vector<Dof>& dofs,
                  const Sink& sink) {
  if (lower_case(name).ends_with(".npz")) return write_sparse_npz(matrix, dofs, sink);
  if (!lower_case(name).ends_with(".gz")) return write_coordinates(matrix, "", sink);
  ArchiveWriter gzip(ArchiveWriter::Kind::kGzip, sink);
  write_coordinates(matrix, "", [&](std::string_view text) { gzip.write(text); });
  gzip.finish();
}

void write_matrix_market(const std::string& path, const Matrix& matrix,
                         const std::string& comment) {
  std::ofstream file(path, std::ios::binary);
  write_coordinates(matrix, comment, [&](std::string_view text) { file << text; });
  file.close();
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
}

}  // namespace plmr::formats
