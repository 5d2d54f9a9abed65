#include "client/formats/table_notes.h"

#include <algorithm>

#include "client/formats/keyword.h"
#include "client/formats/numbers.h"

namespace plmr::formats {
namespace {

void obey_matrix_input(const Keyword& keyword, TableNotes& notes, const std::string& place) {
  for (const auto& [name, value] : keyword.parameters) {
    const std::string word = squeezed(value);
    const double number = parse_real(word).value_or(NAN);
    if (name == "scalefactor" && std::isfinite(number)) {
      notes.scale = number;
    } else if (name == "type" && is_one_of(word, "symmetric unsymmetric")) {
      notes.is_symmetric = word == "symmetric";
    } else if (name == "input") {
      throw FileError(place, "the entries are in " + excerpt(value) + "; give that file itself");
    } else if (name != "name") {
      throw FileError(place, "*MATRIX INPUT has " + excerpt(name) +
                                 ", which is not read and may change the matrix");
    }
  }
}

// The words of free text, in lower case.
Fields words_in(std::string& text) {
  text = lower_case(text);
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("#%!:=()[]").find(c) != std::string_view::npos; },
      ' ');
  return words_of(text);
}

}  // namespace

void TableNotes::read(std::string_view line, std::int64_t number, const Source& source) {
  const std::string place = source.name + ":" + std::to_string(number);
  const std::string start = squeezed(line);
  const bool is_keyword = start.size() > 1 && start[0] == '*' && start[1] >= 'a' &&
                          start[1] <= 'z' && !trim(line).starts_with("* ");
  if ((start.starts_with("*matrix") || start.starts_with("#type:")) && ++matrices_ > 1) {
    throw FileError(place, "a second matrix starts here; save each in a file of its own");
  }
  if (is_keyword) {
    const Keyword keyword = parse_keyword(line).value_or(Keyword{});
    if (keyword.name == "matrixinput") return obey_matrix_input(keyword, *this, place);
    if (keyword.name == "heading") return;
    throw FileError(place, "the keyword " + excerpt(trim(line)) +
                               " is not read, and may change the matrix; a comment starts with **");
  }

  std::string text(line);
  const Fields words = words_in(text);
  const auto refuse = [&](const std::string& what, const std::string& remedy) {
    throw FileError(place,
                    excerpt(trim(line)) + " " + what + "; " + remedy + ", or remove the line");
  };
  // KONECT starts with the kind of graph and the kind of its weights.
  if (start.starts_with('%') && words.size() == 2 && is_one_of(words[0], "sym asym bip")) {
    if (words[0] != "sym") refuse("declares a directed or bipartite graph", "make it symmetric");
    is_graph = true;
  }
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string_view word = words[i];
    const auto number_at = [&](std::size_t k) {
      return k < words.size() ? parse_real(words[k]) : std::nullopt;
    };
    const bool says_by = i + 1 < words.size() && words[i + 1] == "by";
    const auto following = number_at(i + (says_by ? 2 : 1));
    // MATLAB displays a common factor as "1.0e+03 *".
    const bool is_factor = words.size() == 2 && word == "*" && number_at(1 - i);
    if (is_factor ||
        (following.value_or(1) != 1 &&
         is_one_of(word, "scale scaled factor scalefactor scale_factor multiplier multiply"))) {
      refuse("may scale the entries", "apply the factor to them");
    }
    if (is_one_of(word, "skew skew-symmetric antisymmetric anti-symmetric")) {
      refuse("may say that the matrix is skew-symmetric", "declare that in a Matrix Market banner");
    }
    std::optional<double> claim;
    if (is_one_of(word, "rows nrows columns cols ncols size shape order dimension n vertices"))
      claim = following;
    if (word == "nodes" && start.find("edges") != std::string::npos) claim = following;
    if (word == "x" && i > 0 && following == number_at(i - 1)) claim = following;
    const std::int64_t order = as_whole(claim.value_or(0)).value_or(0);
    if (order > (size ? size->order : 0)) size = {order, place};
  }
}

}  // namespace plmr::formats
