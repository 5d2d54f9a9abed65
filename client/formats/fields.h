#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "client/formats/text.h"

namespace plmr::formats {

using Fields = std::vector<std::string_view>;

enum class Separator : char { kBlanks = ' ', kComma = ',', kSemicolon = ';' };

// Judges by one line of numbers. Commas in "2,5 -1 0" are decimal, those in "2, 5,-1" are not.
Separator separator_of(std::string_view line);

// Fields lose their padding and quotes, and empty ones at the end are dropped.
void split_fields(std::string_view line, Separator separator, Fields& fields);

// The pieces between any blanks, separators or quotes.
Fields words_of(std::string_view line);

// Whether `word` is among the words of `choices`.
bool is_one_of(std::string_view word, std::string_view choices);

// Moves to the next line that is neither a comment nor empty.
bool next_content(Lines& lines, std::string_view& line);

// The place of the first of `fields` that has one of `names`, whatever its unit or punctuation.
std::optional<std::size_t> find_column(const Fields& fields, const Fields& names);

// Whether the start of decoded text has control characters outside its comments.
bool is_binary(std::string_view text);

// A spreadsheet that took a whole line for one cell saves it in quotes.
std::string_view without_outer_quotes(std::string_view line);

}  // namespace plmr::formats
