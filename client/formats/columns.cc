#include "client/formats/columns.h"

#include <algorithm>

namespace plmr::formats {
namespace {

bool has_number(std::string_view line) {
  return std::ranges::any_of(words_of(line),
                             [](auto word) { return parse_real(word).has_value(); });
}

// A row with a slip in it must be refused, not skipped as a title.
bool is_row(std::string_view line) {
  const Fields words = words_of(line);
  const auto is_numeric = [](std::string_view word) {
    const bool is_range = is_digit(word[0]) && word.find_first_not_of("0123456789-:.") == word.npos;
    return parse_real(word) || is_range || is_one_of(lower_case(word), "n/a na null none");
  };
  const auto numeric = static_cast<std::size_t>(std::ranges::count_if(words, is_numeric));
  return is_numeric(words[0]) || words[0].starts_with('#') || 2 * numeric > words.size();
}

}  // namespace

Columns::Columns(const Source& source)
    : source_(source),
      text_(plain_punctuation(decode_text(source.content, source.name, decoded_), plain_)),
      lines_(text_) {
  if (is_binary(text_)) throw FileError(source.name, "is a binary file, where text is expected");
  if (text_.find_first_not_of(" \t\r\n") == std::string_view::npos) {
    throw FileError(source.name, "the file is empty");
  }
  Lines ahead = lines_;
  std::string_view line;
  for (; next_content(ahead, line); lines_ = ahead) {
    split(line);
    // pandas leaves the corner empty, and numbers the columns from 0 if they have no names.
    const bool has_corner =
        fields_.size() > 1 && fields_[0].empty() && (fields_[1] == "0" || !has_number(line));
    if (labelled_ || (is_row(line) && !has_corner)) break;
    labelled_ = has_corner;
    last_title_ = ahead.number();
    if (!labelled_ && has_number(line)) {
      source.notice("line " + std::to_string(last_title_) + " is skipped as a title");
    }
  }
  const std::size_t width = fields_.size();
  for (Lines above(text_); above.next(line) && above.number() < ahead.number();) {
    // numpy.savetxt writes its header as a comment.
    line = trim(line);
    split(line.starts_with('#') ? line.substr(1) : line);
    preamble_ += lower_case(line) + '\n';
    // ANSYS has two words for its first column, and a row may end in empty cells.
    const bool may_be_wider = separator_ != Separator::kBlanks || width == 3;
    if (fields_.size() != width && !(may_be_wider && fields_.size() > width)) continue;
    headers_.emplace_back(fields_.begin() + (labelled_ && !fields_.empty() ? 1 : 0), fields_.end());
  }
}

std::optional<std::size_t> Columns::column(const Fields& names) const {
  for (auto header = headers_.rbegin(); header != headers_.rend(); ++header) {
    if (const auto place = find_column(*header, names)) return place;
  }
  return std::nullopt;
}

void Columns::split(std::string_view line) {
  row_ = without_outer_quotes(line.substr(0, std::min(line.find(" #"), line.find(" %"))));
  separator_ = separator_of(row_);
  split_fields(row_, separator_, fields_);
}

bool Columns::next() {
  std::string_view line;
  if (!next_content(lines_, line)) return false;
  split(line);
  if (labelled_ && !fields_.empty()) fields_.erase(fields_.begin());
  if (fields_.empty()) fail("this row holds no number");
  return true;
}

std::int64_t Columns::whole(std::string_view field) const {
  if (field.empty()) fail("a cell is empty");
  const std::size_t point = field.find('.');
  if (point != std::string_view::npos && may_group_thousands(field, point)) {
    fail(excerpt(field) + " is ambiguous; write whole numbers, without thousands separators");
  }
  return NumberReader(source_.name).whole(field, line());
}

void Columns::fail(const std::string& cause) const { throw FileError(source_.name, line(), cause); }

}  // namespace plmr::formats
