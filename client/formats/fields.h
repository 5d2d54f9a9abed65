#pragma once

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

// Moves to the next line that is neither a comment nor empty.
bool next_content(Lines& lines, std::string_view& line);

}  // namespace plmr::formats
