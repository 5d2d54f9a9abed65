#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <map>
#include <span>

#include "client/formats/entry_list.h"
#include "client/formats/parsers.h"

// The text that Octave's `save` writes by default. A variable is "# name: ...", further lines of
// that form, and its numbers; a structure or a cell is followed by its members.
namespace plmr::formats {
namespace {

// "# key: value", with the key in lower case.
std::optional<std::pair<std::string, std::string_view>> parse_property(std::string_view line) {
  line = trim(line);
  if (!line.starts_with('#') && !line.starts_with('%')) return std::nullopt;
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  return std::pair(lower_case(trim(line.substr(1, colon - 1))), trim(line.substr(colon + 1)));
}

struct OctaveVariable {
  std::string name;
  std::string type;
  std::string place;
  std::map<std::string, std::int64_t> sizes;  // "rows", "columns", "nnz", "length", "ndims"
  Lines body{""};

  bool is(std::string_view word) const { return type.find(word) != std::string::npos; }
  bool is_matrix() const { return type.ends_with("matrix") && !is("null") && !is("permutation"); }

  std::int64_t size(const std::string& key) const {
    const auto found = sizes.find(key);
    if (found == sizes.end() || found->second < 0 || found->second > kLargestOrder) {
      throw FileError(place, fmt::format("{} has no valid '{}'", excerpt(name), key));
    }
    return found->second;
  }
};

class VariableScanner {
 public:
  explicit VariableScanner(const Source& source) : source_(source), lines_(source.content) {}

  std::vector<OctaveVariable> matrices() {
    for (skip_body(); !lines_.rest().empty();) read_variable("", 0);
    return std::move(matrices_);
  }

 private:
  // Moves to the next name.
  void skip_body() {
    Lines ahead = lines_;
    for (std::string_view line; ahead.next(line); lines_ = ahead) {
      const auto property = parse_property(line);
      if (property && property->first == "name") return;
    }
  }

  OctaveVariable read_properties() {
    OctaveVariable variable;
    variable.place = fmt::format("{}:{}", source_.name, lines_.number() + 1);
    Lines ahead = lines_;
    for (std::string_view line; ahead.next(line); lines_ = ahead) {
      if (trim(line).empty()) continue;
      const auto property = parse_property(line);
      if (!property || (property->first == "name" && !variable.name.empty())) break;
      const auto& [key, value] = *property;
      if (key == "name") variable.name = value.empty() ? "?" : value;
      if (key == "type") variable.type = lower_case(value);
      variable.sizes[key] = parse_whole(value).value_or(-1);
      if (key != "ndims" || !next_content(ahead, line)) continue;
      const Fields extents = words_of(line);
      variable.sizes["rows"] = parse_whole(extents[0]).value_or(-1);
      std::int64_t& columns = variable.sizes["columns"] = 1;
      for (const std::string_view extent : std::span(extents).subspan(1)) {
        columns = std::clamp<std::int64_t>(parse_whole(extent).value_or(-1), -1, kLargestOrder) *
                  std::clamp<std::int64_t>(columns, 0, kLargestOrder);
      }
    }
    return variable;
  }

  // A field's name follows `prefix`, and a cell's element has no name but `prefix`.
  void read_variable(const std::string& prefix, int depth) {
    constexpr int kDeepest = 32;
    OctaveVariable variable = read_properties();
    if (depth > kDeepest) throw FileError(variable.place, "structures are nested too deeply");
    variable.name = prefix.ends_with('}') ? prefix : prefix + variable.name;
    const Lines first = lines_;
    skip_body();
    variable.body = first.until(lines_);
    const bool is_cell = variable.type.ends_with("cell");
    std::int64_t members = is_cell ? variable.size("rows") * variable.size("columns") : 0;
    if (variable.type.ends_with("struct")) members = variable.size("length");
    for (std::int64_t k = 1; k <= members && !lines_.rest().empty(); ++k) {
      read_variable(is_cell ? fmt::format("{}{{{}}}", variable.name, k) : variable.name + ".",
                    depth + 1);
    }
    if (variable.is_matrix()) matrices_.push_back(std::move(variable));
  }

  const Source& source_;
  Lines lines_;
  std::vector<OctaveVariable> matrices_;
};

// Without a selector, vectors do not count.
OctaveVariable select_matrix(const Source& source) {
  std::vector<OctaveVariable> matrices = VariableScanner(source).matrices();
  const auto is_square = [](const OctaveVariable& v) {
    return v.size("rows") == v.size("columns");
  };
  if (source.selector.empty() && std::ranges::any_of(matrices, is_square)) {
    std::erase_if(matrices, std::not_fn(is_square));
  }
  std::vector<std::string> names;
  names.reserve(matrices.size());
  for (const OctaveVariable& variable : matrices) names.push_back(variable.name);
  return matrices[select_name(names, "matrices", source)];
}

// A full matrix goes by rows, but by columns if it has "ndims".
void read_values(const OctaveVariable& variable, bool is_diagonal, Matrix& matrix,
                 const Source& source) {
  const std::int64_t order = matrix.order;
  const std::int64_t declared = is_diagonal ? order : order * order;
  const bool by_columns = variable.sizes.contains("ndims");
  NumberReader numbers(source.name);
  Fields fields;
  std::int64_t k = 0;
  Lines lines = variable.body;
  for (std::string_view line; next_content(lines, line);) {
    split_fields(line, Separator::kBlanks, fields);
    for (const std::string_view field : fields) {
      const std::complex<double> value = numbers.real_or_pair(field, lines.number());
      const std::int64_t fast = k % order;
      const std::int64_t slow = is_diagonal ? fast : k / order;
      if (k++ >= declared || value == 0.0) continue;
      add_entry(matrix, by_columns ? fast : slow, by_columns ? slow : fast, value);
    }
  }
  if (k != declared) {
    throw FileError(variable.place, fmt::format("{} declares {} numbers, but has {}",
                                                excerpt(variable.name), declared, k));
  }
  numbers.check_decimal_marks(Separator::kBlanks, source.notices);
  matrix.printed_digits = numbers.printed_digits();
}

}  // namespace

bool is_octave_text(std::string_view text) {
  constexpr int kMostLinesAbove = 20;
  Lines lines(text);
  bool follows_name = false;
  for (std::string_view line; lines.number() <= kMostLinesAbove && lines.next(line);) {
    const auto property = parse_property(line);
    if (follows_name && property && property->first == "type") return true;
    if (!trim(line).empty()) follows_name = property && property->first == "name";
  }
  return false;
}

Matrix parse_octave_text(const Source& source) {
  const OctaveVariable variable = select_matrix(source);
  if (variable.sizes.contains("ndims") && variable.size("ndims") != 2) {
    throw FileError(variable.place, excerpt(variable.name) + " has more than 2 dimensions");
  }
  const Source part = source.part(variable.name, {});
  const std::int64_t rows = variable.size("rows");
  const bool is_column = is_lumped(rows, variable.size("columns"), part);
  Matrix matrix;
  matrix.order = checked_order(rows, is_column ? rows : variable.size("columns"), variable.place);
  if (variable.is("sparse")) {
    read_entry_list(variable.body, variable.size("nnz"), 1, matrix, source);
    if (is_column) matrix.columns = matrix.rows;
    apply_symmetry(matrix, Symmetry::kGeneral, part);
  } else {
    read_values(variable, is_column || variable.is("diagonal"), matrix, source);
  }
  if (variable.is("float")) matrix.printed_digits = kSingleDigits;
  return matrix;
}

}  // namespace plmr::formats
