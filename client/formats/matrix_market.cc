#include <algorithm>
#include <array>

#include "client/formats/file_bytes.h"
#include "client/formats/parsers.h"
#include "client/formats/plain_entries.h"

namespace plmr::formats {
namespace {

struct Banner {
  bool is_array = false;
  int numbers_per_value = 1;  // none for a pattern, two for a complex value
  Symmetry symmetry = Symmetry::kGeneral;
};

// Moves past the banner, which may follow a few title lines, and returns what follows its tag.
std::optional<std::string> find_banner(Lines& lines) {
  constexpr int kMostLinesAbove = 20;
  constexpr std::size_t kLongestBanner = 200;
  constexpr std::string_view kTag = "matrixmarket";
  std::string_view line;
  while (lines.number() <= kMostLinesAbove && lines.next(line)) {
    const std::string lower = lower_case(line.substr(0, kLongestBanner));
    const std::size_t tag = lower.find_first_not_of("% \t\"");
    if (tag == std::string::npos || lower.compare(tag, kTag.size(), kTag) != 0) continue;
    // A mere comment may start with the word too.
    const std::string rest = lower.substr(tag + kTag.size());
    const Fields words = words_of(rest);
    if (lower.find("%%") < tag || (!words.empty() && words[0] == "matrix")) return rest;
  }
  return std::nullopt;
}

class MatrixMarketParser {
 public:
  explicit MatrixMarketParser(const Source& source)
      : source_(source), lines_(source.content), numbers_(source.name) {}

  Matrix parse() {
    read_banner();
    read_size();
    const bool is_column =
        banner_.symmetry == Symmetry::kGeneral && is_lumped(rows_, columns_, source_);
    matrix_.order = checked_order(rows_, is_column ? rows_ : columns_, size_place());
    const Lines first_entry = lines_;
    reserve_entries(matrix_, believed_count());
    read_entries([&](std::int64_t row, std::int64_t column, std::complex<double> value) {
      if (!banner_.is_array || value != 0.0)
        add_entry(matrix_, row, is_column ? row : column, value);
    });
    numbers_.check_decimal_marks(separator_, source_.notices);
    matrix_.printed_digits = numbers_.printed_digits();
    if (banner_.is_array && banner_.symmetry == Symmetry::kGeneral) return std::move(matrix_);
    if (const auto fault = apply_symmetry(matrix_, banner_.symmetry, source_)) {
      if (banner_.is_array) throw FileError(source_.name, fault->cause);
      lines_ = first_entry;
      std::string_view line;
      for (std::size_t entry = 0; entry <= fault->entry; ++entry) next_content(lines_, line);
      fail(fault->cause);
    }
    return std::move(matrix_);
  }

  DenseBlock parse_block() {
    read_banner();
    if (!banner_.is_array) fail("vectors must be a Matrix Market array, not a list of coordinates");
    read_size();
    if (banner_.symmetry != Symmetry::kGeneral) fail("an array of vectors must be general");
    DenseBlock block{rows_, columns_, {}, {}};
    block.real.reserve(believed_count());
    read_entries([&](std::int64_t /*row*/, std::int64_t /*column*/, std::complex<double> value) {
      block.real.push_back(value.real());
      if (banner_.numbers_per_value == 2) block.imaginary.push_back(value.imag());
    });
    numbers_.check_decimal_marks(separator_, source_.notices);
    return block;
  }

 private:
  std::string size_place() const { return source_.name + ":" + std::to_string(size_line_); }

  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  int index_count() const { return banner_.is_array ? 0 : 2; }

  // The position of banner word `place` among `choices`.
  std::size_t choose(const Fields& words, std::size_t place, const Fields& choices) const {
    const std::string_view word = place < words.size() ? words[place] : "";
    const auto found = std::ranges::find(choices, word);
    if (found == choices.end()) {
      fail("the Matrix Market banner has " + (word.empty() ? "nothing" : excerpt(word)) +
           " in place of " + (choices.size() > 1 ? "one of " : "") +
           list_of({choices.begin(), choices.end()}));
    }
    return found - choices.begin();
  }

  void read_banner() {
    const std::string text = find_banner(lines_).value_or("");
    const Fields words = words_of(text);
    choose(words, 0, {"matrix"});
    banner_.is_array = choose(words, 1, {"coordinate", "array"}) == 1;
    choose(words, 2, {"real", "complex", "integer", "pattern", "double", "unsigned-integer"});
    if (words[2] == "complex") banner_.numbers_per_value = 2;
    if (words[2] == "pattern") {
      if (banner_.is_array) fail("an array cannot be a pattern");
      banner_.numbers_per_value = 0;
      source_.notice("the file holds a pattern without values; each entry is taken as 1");
    }
    banner_.symmetry = static_cast<Symmetry>(
        choose(words, 3, {"general", "symmetric", "hermitian", "skew-symmetric"}));
    if (words.size() > 4 &&
        is_one_of(
            words[4],
            "general symmetric hermitian skew-symmetric skew transposed zero-based 0-based")) {
      fail("the Matrix Market banner goes on with " + excerpt(words[4]) +
           ", which is not read and may change the matrix");
    }
  }

  void read_size() {
    std::string_view line;
    do {
      if (!next_content(lines_, line)) fail("the file ends before the line that gives the size");
    } while (!parse_real(words_of(line)[0]));  // a title
    separator_ = separator_of(line);
    split_fields(line, separator_, fields_);
    if (fields_.size() != (banner_.is_array ? 2U : 3U)) {
      fail(std::string("expected the size as 'rows columns") +
           (banner_.is_array ? "'" : " entries'") + ", found " + excerpt(trim(line)));
    }
    size_line_ = lines_.number();
    rows_ = numbers_.whole(fields_[0], size_line_);
    columns_ = numbers_.whole(fields_[1], size_line_);
    if (std::min(rows_, columns_) < 1 || std::max(rows_, columns_) > kLargestOrder) {
      checked_order(rows_, columns_, size_place());
    }
    if (!banner_.is_array) {
      declared_ = numbers_.whole(fields_[2], size_line_);
      if (declared_ < 0) fail("the number of entries is negative");
    } else if (banner_.symmetry == Symmetry::kGeneral) {
      declared_ = rows_ * columns_;
    } else {
      declared_ = rows_ * (rows_ + 1) / 2 - (first_array_row(0) * rows_);
    }
  }

  std::int64_t first_array_row(std::int64_t column) const {
    if (banner_.symmetry == Symmetry::kGeneral) return 0;
    return banner_.symmetry == Symmetry::kSkewSymmetric ? column + 1 : column;
  }

  // The header is believed only as far as the file is long enough to bear it out.
  std::size_t believed_count() const {
    const std::size_t shortest_line = std::size_t{2} * (index_count() + banner_.numbers_per_value);
    return std::min<std::size_t>(declared_, lines_.rest().size() / shortest_line + 1);
  }

  // Calls take(row, column, value), with indices from zero.
  template <class Take>
  void read_entries(const Take& take) {
    PageReleaser pages(source_.content, source_.is_plain_file);
    std::int64_t row = first_array_row(0);
    std::int64_t column = 0;
    std::int64_t count = 0;
    PlainEntry entry;
    for (; scan_plain_entry(lines_, index_count(), banner_.numbers_per_value, numbers_, entry) ||
           read_any_entry(entry);
         ++count) {
      if (count == declared_) {
        fail("there are more entries than the " + std::to_string(declared_) + " that line " +
             std::to_string(size_line_) + " declares");
      }
      pages.release_before(lines_.rest().data());
      const std::complex value(entry.parts[0], entry.parts[1]);
      if (banner_.is_array) {
        take(row, column, value);
        if (++row == rows_) row = first_array_row(++column);
        continue;
      }
      const auto [i, j] = entry.indices;
      if (i < 1 || i > rows_) refuse_index(i, rows_);
      if (j < 1 || j > columns_) refuse_index(j, columns_);
      take(i - 1, j - 1, value);
    }
    if (count < declared_) {
      fail("the file is cut short: it has " + std::to_string(count) + " of the " +
           std::to_string(declared_) + " entries that line " + std::to_string(size_line_) +
           " declares");
    }
  }

  [[noreturn]] void refuse_index(std::int64_t index, std::int64_t last) const {
    fail("the index " + std::to_string(index) + " is outside 1 to " + std::to_string(last) +
         (index == 0 ? " (Matrix Market counts from 1)" : ""));
  }

  bool read_any_entry(PlainEntry& entry) {
    std::string_view line;
    if (!next_content(lines_, line)) return false;
    const std::size_t expected = index_count() + banner_.numbers_per_value;
    const std::string_view before_comment = line.substr(0, line.find('%'));
    split_fields(before_comment, separator_, fields_);
    if (fields_.size() != expected && line.find(';') != std::string_view::npos) {
      split_fields(before_comment, Separator::kSemicolon, fields_);
    }
    if (fields_.size() != expected) {
      constexpr std::array kValues{"", " and a value", " and a real and an imaginary part"};
      constexpr std::array kArrayValues{"", "one value", "a real and an imaginary part"};
      fail("expected " +
           (banner_.is_array ? kArrayValues[banner_.numbers_per_value]
                             : std::string("two indices") + kValues[banner_.numbers_per_value]) +
           ", found " + excerpt(trim(line)));
    }
    for (int i = 0; i < index_count(); ++i) {
      entry.indices[i] = numbers_.whole(fields_[i], lines_.number());
    }
    for (int i = 0; i < banner_.numbers_per_value; ++i) {
      entry.parts[i] = numbers_.real(fields_[index_count() + i], lines_.number());
    }
    return true;
  }

  const Source& source_;
  Lines lines_;
  NumberReader numbers_;
  Fields fields_;
  Banner banner_;
  Separator separator_ = Separator::kBlanks;
  std::int64_t size_line_ = 0;
  std::int64_t rows_ = 0;
  std::int64_t columns_ = 0;
  std::int64_t declared_ = 0;
  Matrix matrix_;
};

}  // namespace

bool is_matrix_market(std::string_view text) {
  Lines lines(text);
  return find_banner(lines).has_value();
}

Matrix parse_matrix_market(const Source& source) { return MatrixMarketParser(source).parse(); }

DenseBlock parse_matrix_market_block(const Source& source) {
  return MatrixMarketParser(source).parse_block();
}

}  // namespace plmr::formats
