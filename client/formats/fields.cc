#include "client/formats/fields.h"

#include <algorithm>

namespace plmr::formats {
namespace {

constexpr std::string_view kPadding = " \t\f\x1a,;\"";

// The last two start the keyword lines of Abaqus and the code fences of Markdown.
constexpr std::string_view kCommentMarks = "%#!*`";

std::string_view unquoted(std::string_view field) {
  field = trim(field);
  if (field.size() < 2 || field.front() != '"' || field.back() != '"') return field;
  return trim(field.substr(1, field.size() - 2));
}

}  // namespace

Separator separator_of(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return Separator::kSemicolon;
  Fields fields;
  split_fields(line, Separator::kBlanks, fields);
  const std::size_t between_blanks = fields.size();
  const bool commas_may_be_decimal = std::ranges::all_of(fields, [](std::string_view field) {
    const std::size_t comma = field.find(',');
    return comma == std::string_view::npos ||
           (comma == field.rfind(',') && comma > 0 && comma + 1 < field.size());
  });
  if (!commas_may_be_decimal) return Separator::kComma;
  split_fields(line, Separator::kComma, fields);
  return between_blanks == 1 && fields.size() > 1 ? Separator::kComma : Separator::kBlanks;
}

void split_fields(std::string_view line, Separator separator, Fields& fields) {
  fields.clear();
  const bool by_blanks = separator == Separator::kBlanks;
  bool in_quotes = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      if (line[i] == '"') in_quotes = !in_quotes;
      const bool splits = by_blanks ? is_blank(line[i]) : line[i] == static_cast<char>(separator);
      if (in_quotes || !splits) continue;
    }
    if (!by_blanks || i > start) fields.push_back(unquoted(line.substr(start, i - start)));
    start = i + 1;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

Fields words_of(std::string_view line) {
  Fields words;
  for (std::size_t start = line.find_first_not_of(kPadding); start != std::string_view::npos;) {
    const std::size_t end = line.find_first_of(kPadding, start);
    words.push_back(line.substr(start, end - start));
    start = line.find_first_not_of(kPadding, end);
  }
  return words;
}

bool is_one_of(std::string_view word, std::string_view choices) {
  return std::ranges::count(words_of(choices), word) > 0;
}

bool next_content(Lines& lines, std::string_view& line) {
  while (lines.next(line)) {
    const std::size_t first = line.find_first_not_of(kPadding);
    if (first == std::string_view::npos) continue;
    // Neither a spreadsheet's #REF! nor Fortran's overflow stars may pass for a comment.
    const std::string_view word = line.substr(first, line.find_first_of(kPadding, first) - first);
    const bool failed_number =
        word == "#N/A" || word == "#NAME?" ||
        (word.starts_with('#') && word.size() > 3 && word.ends_with('!') && word[1] >= 'A' &&
         word[1] <= 'Z') ||
        (word.starts_with("***") && line.find_first_of("0123456789") != std::string_view::npos);
    if (failed_number || kCommentMarks.find(line[first]) == std::string_view::npos) return true;
  }
  return false;
}

std::optional<std::size_t> find_column(const Fields& fields, const Fields& names) {
  for (const std::string_view wanted : names) {
    for (std::size_t place = 0; place < fields.size(); ++place) {
      std::string name = lower_case(fields[place].substr(0, fields[place].find_first_of("([")));
      std::erase_if(name, [](char c) { return c < 'a' || c > 'z'; });
      for (const std::string_view suffix : {"index", "idx", "ind", "part", "s"}) {
        if (name != suffix && name.ends_with(suffix)) name.resize(name.size() - suffix.size());
      }
      if (name == wanted) return place;
    }
  }
  return std::nullopt;
}

bool is_binary(std::string_view text) {
  constexpr std::size_t kSearched = 1024;
  constexpr int kMostStrays = 2;  // fixed-width exports may pad a title with NUL
  Lines lines(text.substr(0, kSearched));
  int strays = 0;
  for (std::string_view line; next_content(lines, line);) {
    strays += std::ranges::count_if(line, [](unsigned char c) {
      return c < ' ' && !is_blank(static_cast<char>(c)) && c != 27;
    });
  }
  return strays > kMostStrays;
}

std::string_view without_outer_quotes(std::string_view line) {
  const std::string_view text = trim(line);
  const bool is_one_cell = text.starts_with('"') && text.find('"', 1) == text.size() - 1;
  return is_one_cell ? text.substr(1, text.size() - 2) : line;
}

}  // namespace plmr::formats
