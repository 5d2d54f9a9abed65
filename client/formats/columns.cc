#include "client/formats/columns.h"

#include <algorithm>

namespace plmr::formats {
namespace {

// A row with a slip in it must be refused, not skipped as a title.
bool is_row(std::string_view line) {
  const Fields words = words_of(line);
  const auto is_numeric = [](std::string_view word) {
    return parse_real(word) || word.find_first_not_of("0123456789-:.") == std::string_view::npos;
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
  Lines ahead = lines_;
  for (std::string_view line; next_content(ahead, line); lines_ = ahead) {
    split(line);
    const bool has_corner = !labelled_ && fields_.size() > 1 && fields_[0].empty();
    if (labelled_ || (is_row(line) && !has_corner)) break;
    labelled_ = has_corner;
    last_title_ = ahead.number();
    header_.assign(fields_.begin() + (labelled_ ? 1 : 0), fields_.end());
  }
  read_header_in_comment();
}

// numpy.savetxt writes its header as a comment.
void Columns::read_header_in_comment() {
  Lines ahead = lines_;
  std::string_view line;
  if (labelled_ || !next_content(ahead, line)) return;
  split(line);
  const std::size_t width = fields_.size();
  const auto is_name = [](std::string_view field) { return words_of(field).size() == 1; };
  if (header_.size() == width && std::ranges::all_of(header_, is_name)) return;
  for (Lines comments = lines_; comments.next(line) && comments.number() < ahead.number();) {
    if (!trim(line).starts_with('#')) continue;
    split(trim(line).substr(1));
    if (fields_.size() == width) header_ = fields_;
  }
}

std::optional<std::size_t> Columns::column(const Fields& names) const {
  return find_column(header_, names);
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
  const std::size_t point = field.find('.');
  if (point != std::string_view::npos && may_group_thousands(field, point)) {
    fail(excerpt(field) + " is ambiguous; write whole numbers, without thousands separators");
  }
  return NumberReader(source_.name).whole(field, line());
}

void Columns::fail(const std::string& cause) const { throw FileError(source_.name, line(), cause); }

}  // namespace plmr::formats
