#include <fmt/core.h>

#include <algorithm>

#include "client/formats/nastran/op4.h"
#include "client/formats/numbers.h"
#include "client/formats/parsers.h"

// Lines of values have decimal points, and the lines that start a column or a run have none.
namespace plmr::formats {
namespace {

constexpr std::size_t kWholeWidth = 8;

// Whole numbers, which touch if they fill their eight columns. Empty if there is anything else.
std::vector<std::int64_t> wholes_of(std::string_view line, bool may_touch) {
  std::vector<std::int64_t> numbers;
  for (std::string_view word : words_of(line)) {
    if (word.find_first_not_of("-0123456789") != std::string_view::npos) return {};
    while (!word.empty()) {
      const std::size_t length = may_touch ? (word.size() - 1) % kWholeWidth + 1 : word.size();
      const auto number = parse_whole(word.substr(0, length));
      if (!number) return {};
      numbers.push_back(*number);
      word.remove_prefix(length);
    }
  }
  return numbers;
}

// Four numbers, a name that touches the last, and a format such as 1P,3E23.16. Old files have none.
std::optional<Op4Header> parse_header(std::string_view line) {
  const std::size_t name = line.find_first_not_of(" \t-0123456789");
  if (name == 0 || name == std::string_view::npos || !is_digit(line[name - 1])) return std::nullopt;
  const std::string rest = lower_case(line.substr(name));
  const std::size_t format = rest.rfind("1p,");
  constexpr std::size_t kLastColumn = 4 * kWholeWidth;
  if (rest[0] < 'a' || rest[0] > 'z' || (format == rest.npos && name != kLastColumn))
    return std::nullopt;
  const auto sizes = wholes_of(line.substr(0, name), !rest.ends_with("i16"));
  if (sizes.size() != 4) return std::nullopt;
  return Op4Header{sizes[0], sizes[1], sizes[2], sizes[3],
                   std::string(trim(line.substr(name, std::min(format, kWholeWidth))))};
}

// Moves past the first header, which may follow a few titles.
std::optional<Op4Header> find_header(Lines& lines) {
  constexpr int kMostLinesAbove = 20;
  for (std::string_view line; lines.number() <= kMostLinesAbove && lines.next(line);) {
    if (auto header = parse_header(line)) return header;
    if (!trim(line).empty() && is_digit(trim(line)[0])) break;
  }
  return std::nullopt;
}

class TextScanner : public Op4Scanner {
 public:
  explicit TextScanner(const Source& source) : source_(source), lines_(source.content) {}

  std::optional<Op4Header> next_header() override {
    if (lines_.number() == 0) return find_header(lines_);
    std::string_view line;
    if (!next_content(lines_, line)) return std::nullopt;
    auto header = parse_header(line);
    if (!header) fail("expected the header of a matrix, found " + excerpt(line));
    return header;
  }

  int read_columns(const Op4Header& header, const Visit& visit) override {
    NumberReader numbers(source_.name);
    const std::int64_t words_per_part = header.is_double() ? 2 : 1;
    for (;;) {
      const std::vector<std::int64_t> start = next_wholes(true);
      if (start.size() != 3) fail("expected a column's number, its first row and its length");
      const std::int64_t column = start[0];
      if (column > header.columns) {
        split_values(1);
        return numbers.printed_digits();
      }
      const auto hand_over = [&](std::int64_t row) {
        if (!visit) return;
        values_.clear();
        for (const auto& [field, line] : fields_) values_.push_back(numbers.real(field, line));
        visit(row, column, values_);
      };
      if (start[1] != 0) {
        // Nastran counts the numbers here, and other programs their words.
        const std::int64_t parts = split_values(start[2]);
        if (start[2] != parts) require_words(start[2], parts * words_per_part);
        hand_over(start[1]);
        continue;
      }
      for (std::int64_t words_left = start[2]; words_left > 0;) {
        const std::vector<std::int64_t> head =
            next_wholes(header.rows < 0 || header.rows > UINT16_MAX);
        if (head.empty() || head.size() > 2) fail("the column ends before its length is reached");
        const Op4Run run =
            head.size() == 1 ? Op4Run::packed(head[0]) : Op4Run{head[1], head[0] - 1};
        require_words(run.words, split_values(run.words) * words_per_part);
        hand_over(run.row);
        words_left -= run.words + std::ssize(head);
      }
    }
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  void require_words(std::int64_t declared, std::int64_t found) const {
    if (declared == found) return;
    fail(fmt::format(
        "{} words of values are declared, but {} end here; the file is damaged or cut short",
        declared, found));
  }

  std::vector<std::int64_t> next_wholes(bool may_touch) {
    std::string_view line;
    if (!next_content(lines_, line)) fail("the file is cut short");
    return wholes_of(line, may_touch);
  }

  // Takes the lines of values that follow, until there are `most`. A minus may touch the value
  // before.
  std::int64_t split_values(std::int64_t most) {
    fields_.clear();
    Lines ahead = lines_;
    for (std::string_view line; std::ssize(fields_) < most && next_content(ahead, line);
         lines_ = ahead) {
      if (line.find('.') == std::string_view::npos || parse_header(line)) break;
      std::size_t start = 0;
      for (std::size_t i = 0; i <= line.size(); ++i) {
        const bool is_end = i == line.size() || is_blank(line[i]);
        const bool starts_value =
            !is_end && line[i] == '-' && line.substr(i + 1, 2).find('.') != std::string_view::npos;
        if (!is_end && !starts_value) continue;
        if (i > start) fields_.emplace_back(line.substr(start, i - start), ahead.number());
        start = is_end ? i + 1 : i;
      }
    }
    return std::ssize(fields_);
  }

  const Source& source_;
  Lines lines_;
  std::vector<std::pair<std::string_view, std::int64_t>> fields_;  // each with its line
  std::vector<double> values_;
};

}  // namespace

bool is_text_op4(std::string_view text) {
  Lines lines(text);
  return find_header(lines).has_value();
}

Matrix parse_text_op4(const Source& source) {
  TextScanner for_names(source);
  TextScanner for_values(source);
  return parse_op4(for_names, for_values, source);
}

}  // namespace plmr::formats
