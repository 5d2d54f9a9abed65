#include <fmt/core.h>

#include <algorithm>

#include "client/formats/dof_text.h"
#include "client/formats/keyword.h"
#include "client/formats/npy_array.h"
#include "client/formats/numpy.h"
#include "client/formats/unpacked_file.h"

// A list of the unknowns to hold at zero: row numbers, a mask, or nodes with directions.
namespace plmr::formats {
namespace {

// A node's directions from `first` to `last`.
struct Support {
  std::int64_t node = 0;
  std::int64_t first = 0;
  std::int64_t last = 0;
};

std::vector<std::int32_t> marked_rows(const std::vector<bool>& fixed) {
  std::vector<std::int32_t> rows;
  for (std::size_t row = 0; row < fixed.size(); ++row) {
    if (fixed[row]) rows.push_back(static_cast<std::int32_t>(row));
  }
  return rows;
}

std::vector<std::int32_t> parse_npy_mask(const Source& source, std::int64_t order) {
  const NpyArray array = parse_npy_array(source.content, source.name);
  bool is_mask = !array.is_text && array.numbers.size() == order;
  std::vector<bool> fixed;
  for (std::int64_t row = 0; is_mask && row < order; ++row) {
    fixed.push_back(array.numbers.value(row) == 1.0);
    is_mask = fixed.back() || array.numbers.value(row) == 0.0;
  }
  if (is_mask) return marked_rows(fixed);
  throw FileError(source.name,
                  fmt::format("a NumPy array must be a mask of {} booleans, as its numbers could "
                              "count from 0 or from 1; or list the rows as text, from 1",
                              order));
}

// What the rows of the file look like, before they have a meaning.
struct Layout {
  std::int64_t rows = 0;
  std::int64_t numbers = 0;
  std::size_t widest = 0;
  std::int64_t wide_line = 0;  // the first with several fields
  bool only_bits = true;
  bool fits_supports = true;  // each row could be a node and one or two directions
  bool says_supports = false;
  bool dotted = false;
};

class FixedRowsParser {
 public:
  FixedRowsParser(const Source& source, std::int64_t order, const DofMap& dofs)
      : source_(source),
        columns_(source),
        dofs_(dofs),
        node_(node_column(columns_)),
        direction_(direction_column(columns_)),
        row_(columns_.column({"row"})),
        fixed_(order) {}

  std::vector<std::int32_t> parse() {
    const Layout layout = survey();
    if (layout.rows == 0 && columns_.last_title() > 0) {
      throw FileError(source_.name, "holds no numbers of rows");
    }
    if (layout.rows == 0) source_.notice("lists nothing, so no row is fixed");
    if (!layout.says_supports && layout.only_bits && layout.numbers == std::ssize(fixed_)) {
      read_mask();
    } else if (holds_supports(layout)) {
      read_supports(layout.dotted);
    } else {
      while (columns_.next()) read_row_numbers();
    }
    return marked_rows(fixed_);
  }

 private:
  // Lines that start with a star pass for comments, but Abaqus's keywords give the data a meaning.
  bool has_boundary_keyword() const {
    bool found = false;
    Lines lines(columns_.text());
    for (std::string_view line; lines.next(line);) {
      const auto keyword = parse_keyword(line);
      if (!keyword) continue;
      if (keyword->name != "boundary") {
        throw FileError(source_.name, lines.number(),
                        "of Abaqus's keywords, only *BOUNDARY can stand in a list of fixed rows");
      }
      if (columns_.last_title() > lines.number()) {
        throw FileError(source_.name, columns_.last_title(),
                        "this names a set; list its nodes' numbers");
      }
      found = true;
    }
    return found;
  }

  Layout survey() const {
    Layout layout;
    layout.says_supports = has_boundary_keyword() || node_.has_value();
    const auto is_direction = [](std::string_view field) {
      const std::int64_t number = parse_whole(field).value_or(0);
      return number >= 1 && number <= kLastMotion;
    };
    Notices heard_before;
    const Source again{source_.name, source_.content, "", heard_before};
    for (Columns columns(again); columns.next(); ++layout.rows) {
      const Fields& fields = columns.fields();
      layout.numbers += std::ssize(fields);
      layout.widest = std::max(layout.widest, fields.size());
      if (fields.size() > 1 && layout.wide_line == 0) layout.wide_line = columns.line();
      for (const std::string_view field : fields) layout.only_bits &= bit_of(field).has_value();
      layout.says_supports |= fields.size() > 1 && named_direction(fields[1]).has_value();
      layout.fits_supports &= fields.size() > 1 && fields.size() <= 4 && is_direction(fields[1]) &&
                              (fields.size() < 3 || is_direction(fields[2])) &&
                              (fields.size() < 4 || parse_real(fields[3]) == 0.0);
      const std::string_view first = fields[0];
      layout.dotted |= fields.size() == 1 && first.size() > 2 && first[first.size() - 2] == '.' &&
                       is_direction(first.substr(first.size() - 1));
    }
    return layout;
  }

  bool holds_supports(const Layout& layout) const {
    if (layout.says_supports || layout.dotted) return true;
    if (row_) return false;
    if (layout.fits_supports && layout.rows > 1) {
      source_.notice("read as nodes and their directions");
      return true;
    }
    const bool is_list = layout.rows == 1 ? !layout.fits_supports || dofs_.rows.empty()
                                          : layout.widest <= 1 || layout.widest > 3;
    if (is_list && !dofs_.rows.empty() && columns_.mentions("node") && !columns_.mentions("row")) {
      throw FileError(
          source_.name,
          "its title speaks of nodes, but bare numbers are rows; add the header 'node' or 'row'");
    }
    if (is_list) return false;
    throw FileError(source_.name, layout.wide_line,
                    "these may be rows, or a node and its directions; put one row on each line, "
                    "without thousands separators, or add the header 'node direction'");
  }

  static std::optional<bool> bit_of(std::string_view field) {
    const std::string word = lower_case(field);
    if (word == "true" || parse_real(field) == 1.0) return true;
    if (word == "false" || parse_real(field) == 0.0) return false;
    return std::nullopt;
  }

  void read_mask() {
    auto row = fixed_.begin();
    while (columns_.next()) {
      for (const std::string_view field : columns_.fields()) *row++ = bit_of(field) == true;
    }
  }

  void read_row_numbers() {
    const std::string_view row = trim(columns_.row());
    const std::size_t comma = row.find(',');
    if (comma != std::string_view::npos && may_group_thousands(row, comma)) {
      columns_.fail(excerpt(row) + " may be one row or two; put one on each line, without commas");
    }
    Fields fields = columns_.fields();
    if (row_) fields = {*row_ < fields.size() ? fields[*row_] : ""};
    for (const std::string_view field : fields) {
      const std::size_t dash = parse_real(field) ? field.npos : field.find_first_of("-:", 1);
      const std::int64_t first = row_of(field.substr(0, dash));
      const std::int64_t last = dash == field.npos ? first : row_of(field.substr(dash + 1));
      if (last < first) columns_.fail("the range " + excerpt(field) + " runs backwards");
      std::fill(fixed_.begin() + first - 1, fixed_.begin() + last, true);
    }
  }

  std::int64_t row_of(std::string_view field) const {
    const std::int64_t row = columns_.whole(field);
    if (row < 1 || row > std::ssize(fixed_)) {
      columns_.fail(fmt::format("row {} is outside 1 to {}{}", row, fixed_.size(),
                                row == 0 ? " (fixed rows count from 1)" : ""));
    }
    return row;
  }

  // As under Abaqus's *BOUNDARY: a node, then a direction or the first and the last, then a zero.
  Support support_of(Fields fields, bool dotted) const {
    if (dotted && fields.size() == 1) {
      const Dof dof = dotted_dof(fields[0], columns_);
      return {dof.node, dof.direction, dof.direction};
    }
    if (node_ && direction_) {
      fields.resize(std::max({fields.size(), *node_ + 1, *direction_ + 1}));
      fields = {fields[*node_], fields[*direction_]};
    } else if (node_ > 0) {
      fields.erase(fields.begin(), fields.begin() + std::min(std::ssize(fields) - 1,
                                                             static_cast<std::ptrdiff_t>(*node_)));
    }
    Support support{columns_.whole(fields[0]), 0, kLargestOrder};
    const std::string kind = fields.size() > 1 ? lower_case(fields[1]) : "all";
    if (kind == "all" || kind == "encastre") return support;
    if (kind == "pinned") return {support.node, 1, 3};
    support.first = support.last = direction_of(fields[1]);
    if (fields.size() > 2 && !fields[2].empty() && parse_real(fields[2]) != 0.0) {
      support.last = direction_of(fields[2]);
    }
    if (support.last < support.first) columns_.fail("the last direction is below the first");
    if (fields.size() > 4 || (fields.size() == 4 && parse_real(fields[3]) != 0.0)) {
      columns_.fail("after the directions only a zero may follow, as unknowns are held at zero");
    }
    return support;
  }

  std::int64_t direction_of(std::string_view field) const {
    const std::int64_t direction = named_direction(field).value_or(parse_whole(field).value_or(0));
    if (direction < 1 || (direction > kLastMotion && !named_direction(field))) {
      columns_.fail(excerpt(field) + " is no direction; write 1 to 6, or a name such as UX");
    }
    return direction;
  }

  void read_supports(bool dotted) {
    if (dofs_.rows.empty()) {
      throw FileError(source_.name,
                      "lists nodes, but the nodes of the matrices' rows are unknown; give a file "
                      "of them, or list one row on each line");
    }
    std::vector<std::pair<Dof, std::size_t>> rows;
    rows.reserve(dofs_.rows.size());
    for (const Dof& dof : dofs_.rows) rows.emplace_back(dof, rows.size());
    std::ranges::sort(rows);
    std::int64_t listed = 0;
    std::int64_t absent = 0;
    for (; columns_.next(); ++listed) {
      const Support support = support_of(columns_.fields(), dotted);
      const auto bound = [&](std::int64_t direction) {
        return std::pair(Dof{support.node, static_cast<int>(direction)}, std::size_t{0});
      };
      const auto first = std::ranges::lower_bound(rows, bound(support.first));
      auto row = first;
      for (; row != rows.end() && row->first <= bound(support.last).first; ++row) {
        fixed_[row->second] = true;
      }
      if (row == first) ++absent;
    }
    if (absent == 0) return;
    if (absent == listed) {
      throw FileError(source_.name, "none of its nodes and directions is in " + dofs_.source);
    }
    source_.notice(fmt::format("{} of its {} lines name no unknown in {}, and are passed over",
                               absent, listed, dofs_.source));
  }

  const Source& source_;
  Columns columns_;
  const DofMap& dofs_;
  // The columns that a header names.
  std::optional<std::size_t> node_;
  std::optional<std::size_t> direction_;
  std::optional<std::size_t> row_;
  std::vector<bool> fixed_;
};

}  // namespace

std::vector<std::int32_t> parse_fixed_rows(const Source& source, std::int64_t order,
                                           const DofMap& dofs) {
  if (is_npy(source.content)) return parse_npy_mask(source, order);
  return FixedRowsParser(source, order, dofs).parse();
}

std::vector<std::int32_t> read_fixed_rows(const std::string& path, std::int64_t order,
                                          const DofMap& dofs, Notices& notices) {
  const UnpackedFile file(path);
  return parse_fixed_rows({path, file.view(), "", notices}, order, dofs);
}

}  // namespace plmr::formats
