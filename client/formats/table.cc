#include "client/formats/table.h"

#include <algorithm>
#include <utility>

#include "client/formats/numbers.h"

namespace plmr::formats {
namespace {

bool is_number(std::string_view field) { return parse_complex(field).has_value(); }

// A row with one bad cell is still data, and must be refused rather than skipped as a title.
bool is_data(std::string_view line) {
  const Fields words = words_of(line);
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(words, is_number));
  return 2 * numbers > words.size() || (numbers >= 2 && is_number(words[0]) && is_number(words[1]));
}

class TableReader {
 public:
  explicit TableReader(const Source& source)
      : source_(source), lines_(source.content), numbers_(source.name) {}

  Table read() {
    refuse_sections();
    std::string_view line;
    std::vector<std::string_view> titles;
    for (;; titles.push_back(line)) {
      if (!next_content(lines_, line)) {
        throw FileError(source_.name, "holds no rows of numbers, and is in no known matrix format");
      }
      if (is_data(line)) break;
    }
    Lines ahead = lines_;
    std::string_view second;
    if (!next_content(ahead, second)) second = line;
    separator_ = separator_of(second);
    if (separator_ == Separator::kBlanks && words_of(second).size() == 1)
      separator_ = separator_of(line);
    split_fields(second, separator_, fields_);
    const std::size_t second_width = fields_.size();

    for (const std::string_view title : titles) read_header(title, second_width);
    const bool is_heading = !table_.named_triplets && read_heading(line, titles, second);
    if (!is_heading) read_row(line);
    while (next_content(lines_, line)) read_row(line);
    numbers_.check_decimal_marks(separator_, source_.notices);
    table_.printed_digits = numbers_.printed_digits();
    return std::move(table_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  // Octave and Abaqus start a matrix on a line that passes for a comment, so several would add up.
  void refuse_sections() const {
    Lines lines(source_.content);
    int matrices = 0;
    for (std::string_view line; lines.next(line);) {
      if (!line.starts_with('*') && !line.starts_with('#')) continue;
      const std::string lower = lower_case(line);
      if (lower.starts_with("*user element")) {
        throw FileError(source_.name, lines.number(),
                        "this is an Abaqus element or substructure; export it with *MATRIX OUTPUT, "
                        "FORMAT=MATRIX INPUT");
      }
      if ((lower.starts_with("*matrix") || lower.starts_with("# type:")) && ++matrices > 1) {
        throw FileError(source_.name, lines.number(),
                        "a second matrix starts here; save each in a file of its own");
      }
    }
  }

  // Takes the columns' meaning from a line of names, if it has any that we know.
  void read_header(std::string_view line, std::size_t data_width) {
    Fields names;
    split_fields(line, separator_, names);
    const auto row = find_column(names, {"row", "irow", "i", "r"});
    const auto column = find_column(names, {"column", "col", "jcol", "icol", "j", "c"});
    auto value = find_column(names, {"value", "val", "real", "re", "data", "entry", "aij", "v"});
    const auto imaginary = find_column(names, {"imaginary", "imag", "im"});
    if (!row || !column || names.size() + 1 < data_width) return;
    std::vector<std::size_t> others;
    for (std::size_t place = 0; place < names.size(); ++place) {
      const bool known = place == row || place == column || place == value || place == imaginary;
      if (!known && !names[place].empty()) others.push_back(place);
    }
    if (!value && others.size() == 1) value = std::exchange(others, {})[0];
    if (!value) {
      throw FileError(source_.name,
                      "the header " + excerpt(trim(line)) +
                          " does not say which column holds the values; name it 'value'");
    }
    for (const std::size_t place : others) {
      source_.notice("the column " + excerpt(names[place]) + " is ignored");
    }
    picked_ = {*row, *column, *value};
    if (imaginary) picked_.push_back(*imaginary);
    header_width_ = names.size();
    table_.named_triplets = true;
    table_.width = picked_.size();
  }

  // Notes labels, which an empty corner announces, or sizes. Returns whether `first` held them.
  bool read_heading(std::string_view first, const Fields& titles, std::string_view second) {
    const auto has_corner = [&](std::string_view line) {
      split_fields(line, separator_, fields_);
      return fields_.size() > 1 && fields_[0].empty() && !fields_[1].empty();
    };
    if (!has_corner(second)) {
      const bool first_has_labels = has_corner(first) && counts_upwards();
      table_.labelled = first_has_labels || (!titles.empty() && has_corner(titles.back()));
      if (table_.labelled) return first_has_labels;
    }
    split_fields(second, separator_, fields_);
    const std::size_t second_width = fields_.size();
    split_fields(first, separator_of(first), fields_);
    if (fields_.size() >= second_width || fields_.size() > 3) return false;
    std::vector<std::int64_t> sizes;
    for (const std::string_view field : fields_) sizes.push_back(parse_whole(field).value_or(0));
    if (sizes.empty() || sizes[0] <= 1 || (sizes.size() > 1 && sizes[0] != sizes[1])) return false;
    table_.sizes = sizes;
    table_.sizes_line = lines_.number();
    source_.notice("line " + std::to_string(lines_.number()) +
                   " is read as the size of the matrix");
    return true;
  }

  bool counts_upwards() const {
    const std::int64_t first = parse_whole(fields_[1]).value_or(-1);
    for (std::size_t place = 1; place < fields_.size(); ++place) {
      if (parse_whole(fields_[place]) != first + static_cast<std::int64_t>(place) - 1) return false;
    }
    return first == 0 || first == 1;
  }

  void read_row(std::string_view line) {
    // A comment may follow the numbers, but a spreadsheet's #DIV/0! is none.
    split_fields(line.substr(0, std::min(line.find(" # "), line.find(" % "))), separator_, fields_);
    if (table_.named_triplets) {
      if (fields_.size() > header_width_) refuse_width(header_width_, "the header");
      fields_.resize(header_width_);
      for (const std::size_t place : picked_) add_cell(fields_[place]);
    } else {
      if (table_.labelled && !fields_.empty()) fields_.erase(fields_.begin());
      for (const std::string_view field : fields_) add_cell(field);
      if (table_.lines.empty()) table_.width = fields_.size();
      if (fields_.size() != table_.width) {
        refuse_width(table_.width, "line " + std::to_string(table_.lines[0]));
      }
    }
    table_.lines.push_back(lines_.number());
  }

  void add_cell(std::string_view field) {
    table_.cells.push_back(numbers_.complex(field, lines_.number()));
  }

  [[noreturn]] void refuse_width(std::size_t expected, const std::string& model) const {
    fail("this row has " + std::to_string(fields_.size()) + " columns, but " + model + " has " +
         std::to_string(expected));
  }

  const Source& source_;
  Lines lines_;
  NumberReader numbers_;
  Separator separator_ = Separator::kBlanks;
  Fields fields_;
  std::vector<std::size_t> picked_;  // the places of the row, the column and the value's parts
  std::size_t header_width_ = 0;
  Table table_;
};

}  // namespace

Table read_table(const Source& source) { return TableReader(source).read(); }

}  // namespace plmr::formats
