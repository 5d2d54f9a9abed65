#include <fmt/core.h>

#include "client/formats/entry_list.h"
#include "client/formats/keyword.h"
#include "client/formats/parsers.h"

// What PETSc's MatView prints: "Mat Object", its type, and then lines of "row 0: (0, 2.5) ...", or
// dense rows, or a script for MATLAB.
namespace plmr::formats {
namespace {

// The start of a line, in lower case, and without blanks or the mark of a comment.
std::string start_of(std::string_view line) {
  constexpr std::size_t kSearched = 100;
  std::string start = squeezed(line.substr(0, kSearched));
  return start.starts_with('%') ? start.substr(1) : start;
}

bool starts_matrix(std::string_view line) {
  if (line.find_first_of("Mm") > line.find(':')) return false;
  return start_of(line).starts_with("matobject:") || start_of(line).starts_with("matrixobject:");
}

// The lines of each matrix. Any other object ends one.
std::vector<Lines> split_matrices(std::string_view text) {
  std::vector<Lines> matrices;
  bool is_open = false;
  Lines lines(text);
  for (Lines before = lines; !lines.rest().empty(); before = lines) {
    std::string_view line;
    lines.next(line);
    if (!lower_case(line.substr(0, line.find(':'))).ends_with(" object")) continue;
    if (is_open) matrices.back() = matrices.back().until(before);
    is_open = starts_matrix(line);
    if (is_open) matrices.push_back(lines);
  }
  return matrices;
}

// PETSc prints a complex number as "1 + 2 i", or "1 + 2i".
std::string joined_parts(std::string_view text) {
  std::string joined;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::string_view here = text.substr(i, 3);
    if (here == " + " || here == " - ") {
      joined += here[1];
      i += 2;
    } else if (!here.starts_with(" i") && !here.starts_with(" I")) {
      joined += text[i];
    }
  }
  return joined;
}

class PetscTextParser {
 public:
  PetscTextParser(Lines lines, const Source& source)
      : source_(source), lines_(lines), numbers_(source.name) {}

  Matrix parse() {
    bool is_half = false;
    std::optional<std::int64_t> entries;
    for (Lines ahead = lines_;; lines_ = ahead) {
      std::string_view line;
      if (!ahead.next(line)) fail("the matrix is described, but its entries are not printed");
      const std::string start = start_of(line);
      const Fields words = words_of(line.substr(std::min(line.find('=') + 1, line.size())));
      const auto size = [&](std::size_t word) {
        return numbers_.whole(word < words.size() ? words[word] : "?", ahead.number());
      };
      if (start.starts_with("type:")) is_half = start.ends_with("sbaij");
      if (start.starts_with("size=")) matrix_.order = checked_order(size(0), size(1), source_.name);
      if (start.starts_with("nonzeros=")) entries = size(0);
      if (start.ends_with("=[")) {
        lines_ = up_to_bracket(ahead);
        entries ? read_entry_list(lines_, *entries, 1, matrix_, source_) : read_dense_rows();
      } else if (start.starts_with("row0:")) {
        read_sparse_rows();
      } else if (!trim(line).empty() &&
                 parse_real(words_of(line).empty() ? "" : words_of(line)[0])) {
        read_dense_rows();
      } else {
        continue;
      }
      break;
    }
    if (is_half) drop_lower_part_of_blocks(matrix_);
    if (is_half && !stores_both_triangles(matrix_) && matrix_.imaginary.empty()) {
      matrix_.mirrored = true;
    } else if (!is_dense_) {
      apply_symmetry(matrix_, Symmetry::kUnstated, source_);
    }
    return std::move(matrix_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  Lines up_to_bracket(Lines first) const {
    Lines ahead = first;
    for (Lines before = ahead; !ahead.rest().empty(); before = ahead) {
      std::string_view line;
      if (ahead.next(line) && trim(line).starts_with(']')) return first.until(before);
    }
    throw FileError(source_.name, ahead.number(),
                    "the file is cut short before the closing bracket");
  }

  void read_sparse_rows() {
    std::int64_t row = 0;
    std::int64_t widest = 0;
    for (std::string_view line; next_content(lines_, line); ++row) {
      if (!start_of(line).starts_with(fmt::format("row{}:", row))) {
        fail(fmt::format("expected 'row {}:', found {}", row, excerpt(trim(line))));
      }
      for (line = trim(line.substr(line.find(':') + 1)); !line.empty();) {
        const std::size_t comma = line.find(',');
        const std::size_t close = line.find(')');
        if (line[0] != '(' || close == std::string_view::npos || comma > close) {
          fail("expected '(column, value)', found " + excerpt(line));
        }
        const std::int64_t column =
            numbers_.whole(trim(line.substr(1, comma - 1)), lines_.number());
        if (column < 0 || column >= kLargestOrder) fail("a column's number is out of range");
        const std::string value = joined_parts(trim(line.substr(comma + 1, close - comma - 1)));
        add_entry(matrix_, row, column, numbers_.complex(value, lines_.number()));
        widest = std::max(widest, column + 1);
        line = trim(line.substr(close + 1));
      }
    }
    finish(row, std::max(row, widest));
  }

  void read_dense_rows() {
    is_dense_ = true;
    std::int64_t row = 0;
    std::int64_t width = 0;
    Fields fields;
    for (std::string_view line; next_content(lines_, line); ++row) {
      const std::string joined = joined_parts(line);
      split_fields(joined, Separator::kBlanks, fields);
      if (row > 0 && std::ssize(fields) != width) fail("this row is not as long as the one before");
      width = std::ssize(fields);
      for (std::int64_t column = 0; column < width; ++column) {
        const std::complex<double> value = numbers_.complex(fields[column], lines_.number());
        if (value != 0.0) add_entry(matrix_, row, column, value);
      }
    }
    finish(row, width);
  }

  void finish(std::int64_t rows, std::int64_t columns) {
    if (matrix_.order != 0 && matrix_.order != rows) fail("the rows are not as many as declared");
    matrix_.order = checked_order(rows, columns, source_.name);
    matrix_.printed_digits = numbers_.printed_digits();
  }

  const Source& source_;
  Lines lines_;
  NumberReader numbers_;
  bool is_dense_ = false;
  Matrix matrix_;
};

}  // namespace

bool is_petsc_text(std::string_view text) {
  constexpr int kMostLinesAbove = 20;
  Lines lines(text);
  for (std::string_view line; lines.number() <= kMostLinesAbove && lines.next(line);) {
    if (starts_matrix(line)) return true;
  }
  return false;
}

Matrix parse_petsc_text(const Source& source) {
  const std::vector<Lines> matrices = split_matrices(source.content);
  return PetscTextParser(matrices[select_number(matrices.size(), source)], source).parse();
}

}  // namespace plmr::formats
