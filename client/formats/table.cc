#include "client/formats/table.h"

#include <algorithm>
#include <utility>

#include "client/formats/file_bytes.h"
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

    read_headers(titles, second_width);
    const bool is_heading = !table_.named_triplets && read_heading(line, titles, second);
    if (!is_heading) read_row(line);
    PageReleaser pages(source_.content, source_.is_plain_file);
    for (;; pages.release_before(lines_.rest().data())) {
      if (scan_plain_row()) continue;
      if (!next_content(lines_, line)) break;
      read_row(line);
    }
    numbers_.check_decimal_marks(separator_, source_.notices);
    table_.printed_digits = numbers_.printed_digits();
    return std::move(table_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(source_.name, lines_.number(), cause);
  }

  // Returns the comments above the first row, without their marks.
  Fields read_notes() {
    Fields comments;
    Lines lines(source_.content);
    PageReleaser pages(source_.content, source_.is_plain_file);
    for (std::string_view line; lines.next(line); pages.release_before(line.data())) {
      const std::size_t mark = line.find_first_not_of(" \t\"");
      if (mark == std::string_view::npos) continue;
      const bool is_comment = std::string_view("%#!*").find(line[mark]) != std::string_view::npos;
      const bool is_above = lines.number() < lines_.number();
      if (is_comment || (is_above && !line.starts_with("```"))) {
        table_.notes.read(line, lines.number(), source_);
      }
      if (is_comment && is_above) comments.push_back(line.substr(mark + 1));
    }
    return comments;
  }

  // Takes the columns' meaning from a line of names, if it has any that we know.
  void read_header(const Fields& names, std::string_view line) {
    const auto from = find_column(names, {"from", "source", "src", "fromnodeid"});
    const auto to = find_column(names, {"to", "target", "dst", "tonodeid"});
    const bool are_edges = from && to;
    const auto row = are_edges ? from : find_column(names, {"row", "irow", "i", "r"});
    const auto column =
        are_edges ? to : find_column(names, {"column", "col", "jcol", "icol", "j", "c"});
    auto value = find_column(
        names, {"value", "val", "real", "re", "data", "entry", "aij", "v", "weight", "w"});
    const auto imaginary =
        find_column(names, are_edges ? Fields{} : Fields{"imaginary", "imag", "im"});
    if (!row || !column) return;
    std::vector<std::size_t> others;
    for (std::size_t place = 0; place < names.size(); ++place) {
      const bool known = place == row || place == column || place == value || place == imaginary;
      if (known || names[place].empty()) continue;
      if (find_column({names[place]}, {"time", "timestamp", "unixtime", "date", "year", "ts"})) {
        source_.notice("the column " + excerpt(names[place]) + " is ignored");
      } else {
        others.push_back(place);
      }
    }
    if (!value && !are_edges && others.size() == 1) value = std::exchange(others, {})[0];
    if (!value && (imaginary || !others.empty())) {
      throw FileError(source_.name,
                      "the header " + excerpt(trim(line)) +
                          " does not say which column holds the values; name it 'value'");
    }
    for (const std::size_t place : others) {
      source_.notice("the column " + excerpt(names[place]) + " is ignored");
    }
    picked_ = {*row, *column};
    if (value) picked_.push_back(*value);
    if (imaginary) picked_.push_back(*imaginary);
    header_width_ = names.size();
    table_.named_triplets = true;
    table_.named_edges = are_edges || !value;
    table_.width = picked_.size();
  }

  // A header may be a comment, as numpy.savetxt writes it, if it is as wide as the rows.
  void read_headers(const Fields& titles, std::size_t width) {
    const Fields comments = read_notes();
    Fields names;
    for (const std::string_view title : titles) {
      split_fields(title, separator_, names);
      if (names.size() + 1 >= width && (names.size() > 2 || names.size() == width))
        read_header(names, title);
    }
    for (const std::string_view comment : comments) {
      if (!table_.named_triplets && words_of(comment).size() == width)
        read_header(words_of(comment), comment);
    }
    if (!table_.named_triplets && table_.notes.is_graph) {
      const Fields konect{"from", "to", "weight", "time"};
      read_header({konect.begin(), konect.begin() + std::min(std::ssize(konect),
                                                             static_cast<std::ptrdiff_t>(width))},
                  "");
    }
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

  // Reads a full row of numbers as C programs print them, in one pass, or else leaves it alone.
  bool scan_plain_row() {
    if (table_.named_triplets || table_.labelled || table_.lines.empty() ||
        !table_.imaginary.empty())
      return false;
    const char* const start = lines_.rest().data();
    const char* const end = start + lines_.rest().size();
    const char* next = start;
    const auto skip_blanks = [&] { return next = std::find_if_not(next, end, is_blank); };
    const std::size_t before = table_.real.size();
    for (double value = 0;;) {
      const char* const number_end = next =
          numbers_.scan_plain(skip_blanks(), end, value, lines_.number() + 1);
      if (next == nullptr) break;
      table_.real.push_back(value);
      if (skip_blanks() == end || is_line_end(*next)) {
        if (table_.real.size() != before + table_.width) break;
        lines_.skip_line(next - start);
        table_.lines.push_back(lines_.number());
        return true;
      }
      if (separator_ == Separator::kBlanks ? next == number_end
                                           : *next++ != static_cast<char>(separator_))
        break;
    }
    table_.real.resize(before);
    return false;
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
    const std::complex<double> value = numbers_.complex(field, lines_.number());
    if (value.imag() != 0 || !table_.imaginary.empty()) {
      table_.imaginary.resize(table_.real.size());
      table_.imaginary.push_back(value.imag());
    }
    table_.real.push_back(value.real());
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

void Table::drop_row(std::size_t row) {
  for (std::vector<double>* cells : {&real, &imaginary}) {
    if (cells->empty()) continue;
    const auto first = cells->begin() + static_cast<std::ptrdiff_t>(row * width);
    cells->erase(first, first + static_cast<std::ptrdiff_t>(width));
  }
  lines.erase(lines.begin() + static_cast<std::ptrdiff_t>(row));
}

Table read_table(const Source& source) { return TableReader(source).read(); }

}  // namespace plmr::formats
