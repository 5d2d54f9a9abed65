#include "core/function/tokens.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>

#include "core/error.h"
#include "core/function/formula.h"

namespace plmr {
namespace {

constexpr std::size_t kLongestExpression = 4096;  // bytes
constexpr std::size_t kLongestName = 64;          // bytes
constexpr std::size_t kLongestQuotation = 120;    // bytes

constexpr auto kNames = std::to_array<std::pair<std::string_view, Step>>({
    {"lambda", {Operation::kLambda}},
    {"λ", {Operation::kLambda}},
    {"Λ", {Operation::kLambda}},
    {"pi", {Operation::kConstant, std::numbers::pi}},
    {"π", {Operation::kConstant, std::numbers::pi}},
    {"exp", {Operation::kExp}},
    {"log", {Operation::kLog}},
    {"sqrt", {Operation::kSqrt}},
    {"sin", {Operation::kSin}},
    {"cos", {Operation::kCos}},
    {"tan", {Operation::kTan}},
    {"sinh", {Operation::kSinh}},
    {"cosh", {Operation::kCosh}},
    {"tanh", {Operation::kTanh}},
    {"atan", {Operation::kAtan}},
    {"cot", {Operation::kCot}},
    {"asin", {Operation::kAsin}},
    {"acos", {Operation::kAcos}},
    {"asinh", {Operation::kAsinh}},
    {"acosh", {Operation::kAcosh}},
    {"atanh", {Operation::kAtanh}},
    {"abs", {Operation::kAbs}},
    {"erf", {Operation::kErf}},
    {"besselj", {Operation::kBesselJ}},
    {"bessely", {Operation::kBesselY}},
    {"besseli", {Operation::kBesselI}},
    {"besselk", {Operation::kBesselK}},
    {"i", {Operation::kImaginaryUnit}},
});

// Text pasted from a paper brings typographic signs and spaces with it.
constexpr auto kSymbols = std::to_array<std::pair<std::string_view, char>>({
    {"**", '^'},     {"+", '+'},      {"-", '-'},      {"*", '*'},      {"/", '/'},
    {"^", '^'},      {"(", '('},      {")", ')'},      {"\u2212", '-'}, {"\u2013", '-'},
    {"\u00d7", '*'}, {"\u00b7", '*'}, {"\u22c5", '*'}, {" ", ' '},      {"\t", ' '},
    {"\n", ' '},     {"\r", ' '},     {"\u00a0", ' '}, {"\u2009", ' '}, {",", ','},
});

// Words from other notations. Each entry lists its words between spaces.
constexpr auto kHints = std::to_array<std::pair<std::string_view, std::string_view>>({
    {" x z s l w t k mu lam lmbd omega ω μ ",
     "the variable is called lambda, and a parameter must be declared"},
    {" j im ", "the imaginary unit is called i"},
    {" e ", "write exp(1) for e, and exp(x) for e^x"},
    {" ln ", "the natural logarithm is called log"},
    {" log10 log2 ", "write log(x)/log(b) for the logarithm to base b"},
    {" arctan arcsin arccos arcsinh arccosh arctanh ", "write a for arc, as in \"atan\""},
    {" jv yv iv kv j0 j1 y0 y1 i0 i1 k0 k1 ",
     "write besselj(ORDER, x), and likewise with y, i or k"},
    {" erfc ", "write 1 - erf(x)"},
    {" pow ² ³ ", "write a power as a^b"},
    {" sec csc ", "write it as a quotient of sin and cos"},
    {" [ ] { } ", "use round brackets"},
});

bool is_ascii_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_ascii_digit(char c) { return c >= '0' && c <= '9'; }
bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

// The bytes of the printable UTF-8 character at the front, or zero if there is none.
std::size_t printable_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead < 0x7F ? 1 : 0;
  if (lead < 0xC2 || lead > 0xEF) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : 3;
  if (text.size() < length || !continues_character(text[1]) ||
      !continues_character(text[length - 1])) {
    return 0;
  }
  const bool low_second = static_cast<unsigned char>(text[1]) < 0xA0;
  const bool control_or_overlong = (lead == 0xC2 || lead == 0xE0) && low_second;
  const bool surrogate = lead == 0xED && !low_second;
  return control_or_overlong || surrogate ? 0 : length;
}

// The bytes of the name at the front: Latin and Greek letters, and after the first also digits and
// underscores.
std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const char c = text[length];
    const bool greek = (c == '\xCE' || c == '\xCF') && printable_length(text.substr(length)) == 2;
    if (!greek && !is_ascii_letter(c) && (length == 0 || !(is_ascii_digit(c) || c == '_'))) break;
    length += greek ? 2 : 1;
  }
  return length;
}

// Insertions, deletions, replacements and swaps of neighbours.
std::size_t typing_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older = std::exchange(old, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

std::string lower_case(std::string_view word) {
  std::string lowered(word);
  for (char& c : lowered) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lowered;
}

std::string advice_for_word(const std::string& word, const Symbols& symbols) {
  std::vector<std::string> declared = symbols.parameters;
  for (const auto& [name, table] : symbols.tables) declared.push_back(name);
  for (const std::string& name : declared) {
    if (typing_distance(word, lower_case(name)) <= name.size() / 3) {
      return "did you mean " + quoted_text(name) + "?";
    }
  }
  for (const auto& [words, hint] : kHints) {
    if (words.find(" " + word + " ") != std::string_view::npos) return std::string(hint);
  }
  for (const auto& [name, step] : kNames) {
    if (name.size() > 2 && typing_distance(word, name) <= name.size() / 3) {
      return "did you mean " + quoted_text(name) + "?";
    }
  }
  std::string known = "known are numbers, lambda, pi, i, + - * / ^, brackets, and";
  for (const auto& [name, step] : kNames) {
    if (operand_count(step.operation) > 0) known.append(" ").append(name);
  }
  return known + (declared.empty() ? "" : ", and the problem's parameters and tables");
}

void read_number(std::string_view text, std::string_view rest, Token& token) {
  const auto [end, error] =
      std::from_chars(rest.data(), rest.data() + rest.size(), token.step.constant);
  token.kind = Token::Kind::kOperand;
  token.word = rest.substr(0, std::max<std::size_t>(1, end - rest.data()));
  if (error == std::errc::result_out_of_range) {
    reject_token(text, token, "the number " + quoted_text(token.word) + " is out of range");
  }
  if (error != std::errc()) reject_token(text, token, "unexpected " + quoted_text(token.word));
}

// A problem's own names are exact, and come first; the built-in ones may be in any case.
std::optional<Step> meaning_of(std::string_view word, const Symbols& symbols) {
  const auto parameter = std::ranges::find(symbols.parameters, word);
  if (parameter != symbols.parameters.end()) {
    return Step{Operation::kParameter, static_cast<double>(parameter - symbols.parameters.begin())};
  }
  if (const auto table = symbols.tables.find(std::string(word)); table != symbols.tables.end()) {
    return Step{.operation = Operation::kTable, .table = table->second.get()};
  }
  const std::string lowered = lower_case(word);
  for (const auto& [name, step] : kNames) {
    if (name == lowered) return step;
  }
  return std::nullopt;
}

void read_name(std::string_view text, std::string_view rest, const Symbols& symbols, Token& token) {
  const std::size_t length = name_length(rest);
  token.word = rest.substr(0, std::max({std::size_t{1}, length, printable_length(rest)}));
  const std::optional<Step> step = meaning_of(token.word, symbols);
  if (!step) {
    reject_token(text, token,
                 (length > 0 ? "unknown name " : "unexpected ") + quoted_text(token.word),
                 advice_for_word(lower_case(token.word), symbols));
  }
  token.step = *step;
  token.kind = operand_count(step->operation) == 0 ? Token::Kind::kOperand : Token::Kind::kFunction;
}

void read_token(std::string_view text, std::string_view rest, const Symbols& symbols,
                Token& token) {
  for (const auto& [spelling, symbol] : kSymbols) {
    if (!rest.starts_with(spelling)) continue;
    token.kind = Token::Kind::kSymbol;
    token.symbol = symbol;
    token.word = rest.substr(0, spelling.size());
    return;
  }
  if (is_ascii_digit(rest[0]) || rest[0] == '.') {
    read_number(text, rest, token);
  } else {
    read_name(text, rest, symbols, token);
  }
}

}  // namespace

std::string quoted_text(std::string_view text) {
  std::string quoted = "\"";
  while (!text.empty() && quoted.size() <= kLongestQuotation) {
    const std::size_t length = printable_length(text);
    quoted += length == 0 ? "?" : text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(1, length));
  }
  return quoted + (text.empty() ? "\"" : "...\"");
}

void reject_token(std::string_view text, const Token& token, const std::string& fault,
                  const std::string& advice) {
  const std::string place = token.kind == Token::Kind::kEnd
                                ? " at the end of "
                                : " at position " + std::to_string(token.position) + " of ";
  throw InputError(fault + place + quoted_text(text) + (advice.empty() ? "" : ": " + advice));
}

void check_new_name(std::string_view name) {
  if (name.empty() || name.size() > kLongestName || name_length(name) != name.size()) {
    throw InputError(quoted_text(name) +
                     " cannot name a parameter or a table: a name is a letter, "
                     "then letters, digits or underscores, in at most " +
                     std::to_string(kLongestName) + " bytes");
  }
  if (std::ranges::any_of(kNames, [&](const auto& known) { return known.first == name; })) {
    throw InputError(quoted_text(name) +
                     " cannot name a parameter or a table: it has a meaning already");
  }
}

std::string_view function_name(Operation operation) {
  for (const auto& [name, step] : kNames) {
    if (step.operation == operation) return name;
  }
  return "a table";
}

std::vector<Token> split_tokens(std::string_view text, const Symbols& symbols) {
  if (text.size() > kLongestExpression) {
    throw InputError("the expression " + quoted_text(text) + " is longer than " +
                     std::to_string(kLongestExpression) + " bytes");
  }
  std::vector<Token> tokens;
  std::size_t position = 1;
  for (std::string_view rest = text; !rest.empty();) {
    Token token = {.kind = Token::Kind::kOperand, .position = position};
    read_token(text, rest, symbols, token);
    if (token.symbol != ' ') tokens.push_back(token);
    position += token.word.size() - std::ranges::count_if(token.word, continues_character);
    rest.remove_prefix(token.word.size());
  }
  tokens.push_back({.position = position});
  return tokens;
}

}  // namespace plmr
