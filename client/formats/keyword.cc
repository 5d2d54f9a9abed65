#include "client/formats/keyword.h"

#include <algorithm>

#include "client/formats/fields.h"

namespace plmr::formats {

std::string squeezed(std::string_view text) {
  std::string storage;
  std::string name = lower_case(plain_punctuation(text, storage));
  std::erase_if(name, [](char c) { return is_blank(c) || c == '"'; });
  return name;
}

std::string Keyword::word(const std::string& parameter) const {
  const auto found = parameters.find(parameter);
  return found == parameters.end() ? "" : squeezed(found->second);
}

std::optional<Keyword> parse_keyword(std::string_view line) {
  line = without_outer_quotes(line);
  const std::size_t star = line.find_first_not_of(" \t\"");
  if (star == std::string_view::npos || line[star] != '*' || line.substr(star).starts_with("**")) {
    return std::nullopt;
  }
  // A spreadsheet puts its own separator in the place of the commas.
  std::string text(line);
  if (line.find(',') == std::string_view::npos) {
    std::ranges::replace(text, line.find(';') == std::string_view::npos ? '\t' : ';', ',');
  }
  Fields fields;
  split_fields(text, Separator::kComma, fields);
  if (fields.empty()) return std::nullopt;
  Keyword keyword{squeezed(fields[0]), {}};
  keyword.name.erase(0, 1);
  for (std::size_t i = 1; i < fields.size(); ++i) {
    const std::size_t equals = std::min(fields[i].find('='), fields[i].size());
    const std::string_view value = fields[i].substr(std::min(equals + 1, fields[i].size()));
    if (fields[i].empty()) continue;
    keyword.parameters[squeezed(fields[i].substr(0, equals))] = without_outer_quotes(trim(value));
  }
  return keyword;
}

}  // namespace plmr::formats
