#include "client/formats/problem_file.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "client/formats/keyword.h"
#include "client/formats/numbers.h"

namespace plmr::formats {
namespace {

using Keys = std::vector<std::string>;

const Keys kTopKeys{"name", "domain", "lambda_is"};
const Keys kTermKeys{"matrix", "f", "plus_adjoint"};
const Keys kOmega{"omega", "ω"};
const Keys kOmegaSquared{"omega^2", "omega**2", "omega²", "ω^2", "ω²"};

bool is_among(const Keys& keys, const std::string& key) {
  return std::ranges::count(keys, key) > 0;
}

std::string belongs_at_top(const std::string& key) {
  return "'" + key + "' belongs above the first [[term]], [parameters] or [tables]";
}

// Levenshtein's distance.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> costs(to.size() + 1);
  std::iota(costs.begin(), costs.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = costs[0]++;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == to[j - 1] ? 0 : 1);
      diagonal = costs[j];
      costs[j] = std::min({replaced, costs[j] + 1, costs[j - 1] + 1});
    }
  }
  return costs.back();
}

std::string advice_on_key(const std::string& key, const Keys& known) {
  static const std::map<std::string, std::string> synonyms{{"function", "f"},
                                                           {"func", "f"},
                                                           {"fun", "f"},
                                                           {"expression", "f"},
                                                           {"expr", "f"},
                                                           {"coefficient", "f"},
                                                           {"file", "matrix"},
                                                           {"path", "matrix"},
                                                           {"mat", "matrix"},
                                                           {"a", "matrix"},
                                                           {"title", "name"},
                                                           {"interval", "domain"},
                                                           {"range", "domain"},
                                                           {"params", "parameters"},
                                                           {"constants", "parameters"},
                                                           {"adjoint", "plus_adjoint"},
                                                           {"hc", "plus_adjoint"}};
  const auto synonym = synonyms.find(key);
  const std::string& meant = synonym == synonyms.end() ? key : synonym->second;
  const std::string& nearest = *std::ranges::min_element(
      known, {}, [&](const std::string& candidate) { return edit_distance(meant, candidate); });
  if (nearest != meant && is_among(kTopKeys, meant)) return belongs_at_top(meant);
  if (nearest != meant && is_among(kTermKeys, meant)) {
    return "'" + meant + "' belongs below a [[term]] line";
  }
  constexpr std::size_t kMostSlips = 2;  // which covers two letters swapped
  if (edit_distance(meant, nearest) <= kMostSlips) return "did you mean '" + nearest + "'?";
  return "the keys here are " + list_of(known);
}

class ProblemFileParser {
 public:
  explicit ProblemFileParser(const Source& source) : source_(source) {}

  ProblemFile parse() const {
    const toml::table root = parse_toml();
    ProblemFile problem;
    Keys known = kTopKeys;
    known.insert(known.end(), {"parameters", "tables", "term"});
    for (const auto& [key, node] : known_values(root, known)) {
      if (key == "lambda_is") problem.lambda_is = lambda_is_of(*node);
      if (key == "parameters") add_parameters(section_of(*node, key), problem);
      if (key == "tables") add_tables(section_of(*node, key), problem);
      if (key == "name") problem.name = text_of(*node, key);
      if (key == "domain") problem.domain = domain_of(*node);
      if (key == "term") add_terms(*node, problem.terms);
    }
    if (problem.terms.empty()) {
      throw FileError(source_.name, "has no [[term]], each with a 'matrix' and an 'f'");
    }
    std::ranges::stable_sort(problem.terms, {}, &ProblemFile::Entry::matrix_line);
    return problem;
  }

 private:
  using Values = std::multimap<std::string, const toml::node*>;

  [[noreturn]] void fail(const toml::node& node, const std::string& cause) const {
    throw FileError(source_.name, node.source().begin.line, cause);
  }

  toml::table parse_toml() const {
    const std::string text = tidy_toml(source_);
    if (text.find_first_not_of(" \n") == std::string::npos) {
      throw FileError(source_.name, "the file is empty; a problem file needs a [[term]]");
    }
    try {
      return toml::parse(text);
    } catch (const toml::parse_error& error) {
      const std::int64_t number = error.source().begin.line;
      Lines lines(text);
      std::string_view line;
      while (lines.number() < number && lines.next(line)) {
      }
      std::string cause = "cannot read " + excerpt(trim(line)) + " as TOML: ";
      if (line.find('\\') != std::string_view::npos) {
        cause += "write paths with / in place of \\";
      } else if (line.find(',') < line.size() && line.find_first_of("\"'[{") > line.size()) {
        cause += "write a number with a decimal point, and without thousands separators";
      } else if (line.find('=') < line.size() && line.find_first_of("\"'[") > line.size()) {
        cause += "a text value needs quotes around it";
      } else {
        cause += error.description();
      }
      throw FileError(source_.name, number, cause);
    }
  }

  // A table's values by their keys in lower case. Only "term" may come more than once.
  Values known_values(const toml::table& table, const Keys& known) const {
    Values values;
    for (const auto& [typed, node] : table) {
      const std::string key = lower_case(typed.str());
      if (!is_among(known, key)) {
        fail(node, "unknown key " + excerpt(typed.str()) + "; " + advice_on_key(key, known));
      }
      if (key != "term" && values.contains(key)) fail(node, "'" + key + "' is given twice");
      values.emplace(key, &node);
    }
    return values;
  }

  std::string text_of(const toml::node& node, const std::string& key) const {
    if (const auto* text = node.as_string()) {
      if (text->get().find('\0') != std::string::npos) fail(node, "'" + key + "' holds a NUL");
      return text->get();
    }
    const auto number = node.value<double>();
    if ((key != "f" && key != "name") || !number || !std::isfinite(*number)) {
      fail(node, "'" + key + "' must be text in quotes");
    }
    return fmt::format("{}", *number);
  }

  Domain domain_of(const toml::node& node) const {
    const toml::array* ends = node.as_array();
    const auto end = [&](std::size_t i) {
      return ends != nullptr && ends->size() == 2 ? (*ends)[i].value<double>() : std::nullopt;
    };
    const auto low = end(0);
    const auto high = end(1);
    if (!low || !high) fail(node, "'domain' must be two numbers, as in [-1.5, 4]");
    if (!(*low < *high)) fail(node, "'domain' must have its lower end first");
    return {*low, *high};
  }

  LambdaIs lambda_is_of(const toml::node& node) const {
    const std::string meaning = squeezed(text_of(node, "lambda_is"));
    if (is_among(kOmega, meaning)) return LambdaIs::kOmega;
    if (is_among(kOmegaSquared, meaning)) return LambdaIs::kOmegaSquared;
    fail(node, R"('lambda_is' must be "omega" or "omega^2")");
  }

  // TOML gives a section every key that follows it, also those meant for the whole problem.
  const toml::table& section_of(const toml::node& node, const std::string& key) const {
    if (!node.is_table()) fail(node, "start the " + key + " with a line [" + key + "]");
    for (const auto& [name, value] : *node.as_table()) {
      const std::string lower = lower_case(name.str());
      if (is_among(kTopKeys, lower)) fail(value, belongs_at_top(lower));
    }
    return *node.as_table();
  }

  void add_parameters(const toml::table& section, ProblemFile& problem) const {
    for (const auto& [name, node] : section) {
      auto number = node.is_number() ? node.value<double>() : std::nullopt;
      const std::string text = node.value_or(std::string());
      if (!text.empty() && text.find(',') == std::string::npos) number = parse_real(trim(text));
      if (!number || !std::isfinite(*number)) {
        fail(node, "the parameter " + excerpt(name.str()) + " must be a finite number");
      }
      problem.parameters.emplace(name.str(), *number);
    }
  }

  void add_tables(const toml::table& section, ProblemFile& problem) const {
    for (const auto& [name, node] : section) {
      if (!node.is_string()) {
        fail(node, "the table " + excerpt(name.str()) + " must be the name of a file, in quotes");
      }
      problem.tables.push_back(
          {std::string(name.str()), text_of(node, "tables"), node.source().begin.line});
    }
  }

  void add_terms(const toml::node& node, std::vector<ProblemFile::Entry>& terms) const {
    if (!node.is_array_of_tables()) fail(node, "start each term with [[term]], in double brackets");
    for (const toml::node& term : *node.as_array()) {
      const Values values = known_values(*term.as_table(), kTermKeys);
      const auto required = [&](const std::string& key) {
        const auto found = values.find(key);
        if (found == values.end()) fail(term, "this term has no '" + key + "'");
        std::string text(trim(text_of(*found->second, key)));
        if (text.empty()) fail(*found->second, "'" + key + "' is empty");
        return std::pair<std::string, std::int64_t>(text, found->second->source().begin.line);
      };
      ProblemFile::Entry& entry = terms.emplace_back();
      std::tie(entry.matrix, entry.matrix_line) = required("matrix");
      std::tie(entry.expression, entry.expression_line) = required("f");
      if (const auto flag = values.find("plus_adjoint"); flag != values.end()) {
        if (!flag->second->is_boolean())
          fail(*flag->second, "'plus_adjoint' must be true or false");
        entry.plus_adjoint = flag->second->value_or(false);
      }
      std::string storage;
      entry.expression = std::string(plain_punctuation(entry.expression, storage));
      if (lower_case(plain_punctuation(entry.matrix, storage)) == "identity") entry.matrix.clear();
    }
  }

  const Source& source_;
};

}  // namespace

bool is_problem_file(const Source& source) {
  if (lower_case(source.name).ends_with(".toml")) return true;
  // A problem file is short, and a matrix should not be searched to its end.
  constexpr std::size_t kSearched = 8192;
  std::string head = lower_case(source.content.substr(0, kSearched));
  std::erase_if(head, [](char c) { return c == '\0' || (c & 0x80) != 0 || is_blank(c); });
  Lines lines(head);
  for (std::string_view line; lines.next(line);) {
    if (line.starts_with("[[term") || line.starts_with("term=[") || line == "[parameters]")
      return true;
  }
  return false;
}

ProblemFile parse_problem_file(const Source& source) { return ProblemFileParser(source).parse(); }

}  // namespace plmr::formats
