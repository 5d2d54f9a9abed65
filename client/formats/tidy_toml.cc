#include <fmt/format.h>

#include <algorithm>

#include "client/formats/numbers.h"
#include "client/formats/problem_file.h"

namespace plmr::formats {
namespace {

std::size_t curly_quote_length(std::string_view text) {
  for (const std::string_view quote : {"“", "”", "„", "‘", "’"}) {
    if (text.starts_with(quote)) return quote.size();
  }
  return 0;
}

// The length of the string that starts `text` with a straight quote, or all of it if it is open.
std::size_t string_length(std::string_view text) {
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (text[i] == text[0]) return i + 1;
    if (text[i] == '\\' && text[0] == '"') ++i;
  }
  return text.size();
}

// Drops the comment, and respells the punctuation outside strings, where no name can be harmed.
std::string tidy_line(std::string_view line) {
  std::string tidy;
  std::string storage;
  bool in_curly_quotes = false;
  while (!line.empty() && (in_curly_quotes || line[0] != '#')) {
    std::size_t length = std::max<std::size_t>(character_length(line), 1);
    if (curly_quote_length(line) > 0 || (in_curly_quotes && line[0] == '"')) {
      in_curly_quotes = !in_curly_quotes;
      tidy.push_back('"');
    } else if (in_curly_quotes) {
      tidy.append(line.substr(0, length));
    } else if (line[0] == '"' || line[0] == '\'') {
      length = string_length(line);
      tidy.append(line.substr(0, length));
    } else if (is_blank(line[0])) {
      tidy.push_back(' ');
    } else {
      tidy.append(plain_punctuation(line.substr(0, length), storage));
    }
    line.remove_prefix(length);
  }
  return tidy;
}

// TOML knows neither "1D3" nor ".5" nor "[0,5; 2]" nor "True".
std::string respell_values(const std::string& line) {
  const std::size_t equals = line.find('=');
  if (equals == std::string::npos) return line;
  const std::string_view key = std::string_view(line).substr(0, equals);
  const std::string_view value = trim(std::string_view(line).substr(equals + 1));
  if (value.starts_with('[') && value.ends_with(']')) {
    const std::string_view inside = value.substr(1, value.size() - 2);
    Fields ends;
    split_fields(
        inside, inside.find(';') < inside.size() ? Separator::kSemicolon : Separator::kComma, ends);
    if (ends.size() != 2) return line;
    const auto low = parse_real(ends[0]);
    const auto high = parse_real(ends[1]);
    return low && high ? fmt::format("{}= [{:.17e}, {:.17e}]", key, *low, *high) : line;
  }
  const std::string word = lower_case(value);
  if (word == "true" || word == "false") return fmt::format("{}= {}", key, word);
  const std::size_t comma = value.find(',');
  const bool is_ambiguous = comma != std::string_view::npos &&
                            (value.ends_with(',') || may_group_thousands(value, comma));
  const auto number = is_ambiguous ? std::nullopt : parse_real(value);
  return number ? fmt::format("{}= {:.17e}", key, *number) : line;
}

// A line above the first key or table that is neither, and is no key that lost its "=".
bool is_title(std::string_view line) {
  const std::string lower = lower_case(trim(line));
  return !lower.empty() && lower[0] != '[' && lower.find('=') == std::string::npos &&
         !lower.starts_with("name") && !lower.starts_with("domain") &&
         !lower.starts_with("lambda_is");
}

void require_utf8(std::string_view line, std::int64_t number, const Source& source) {
  for (std::size_t length = 0; !line.empty(); line.remove_prefix(length)) {
    length = character_length(line);
    if (length == 0) {
      throw FileError(source.name, number,
                      "the text is in an unknown encoding; save the file as UTF-8");
    }
  }
}

}  // namespace

std::string tidy_toml(const Source& source) {
  std::string storage;
  Lines lines(decode_text(source.content, source.name, storage));
  std::string toml;
  bool started = false;
  for (std::string_view line; lines.next(line); toml.push_back('\n')) {
    if (trim(line).starts_with("```")) continue;
    const std::string tidy = tidy_line(line);
    if (!started && is_title(tidy)) {
      source.notice("line " + std::to_string(lines.number()) + " is skipped as a title");
      continue;
    }
    require_utf8(tidy, lines.number(), source);
    started = started || !trim(tidy).empty();
    toml += respell_values(tidy);
  }
  return toml;
}

}  // namespace plmr::formats
