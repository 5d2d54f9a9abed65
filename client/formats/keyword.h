#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace plmr::formats {

// A line such as "*Element, type=C3D8", in a file of Abaqus or CalculiX. Case and blanks do not
// count in names, so they are kept in lower case and without blanks.
struct Keyword {
  std::string name;
  std::map<std::string, std::string> parameters;  // the values are as written, but for quotes

  bool has(const std::string& parameter) const { return parameters.contains(parameter); }

  // The value as a name; empty if there is none.
  std::string word(const std::string& parameter) const;
};

// Gives nothing for a comment ("**") or a line of data.
std::optional<Keyword> parse_keyword(std::string_view line);

// In lower case, and without blanks or quotes.
std::string squeezed(std::string_view text);

}  // namespace plmr::formats
