#include "client/formats/dofs.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "client/formats/dof_text.h"
#include "client/formats/paths.h"
#include "client/formats/unpacked_file.h"

namespace plmr::formats {
namespace {

constexpr int kLargestDirection = 99;

class DofsParser {
 public:
  explicit DofsParser(const Source& source) : source_(source), columns_(source) {}

  DofMap parse(std::int64_t order) {
    while (columns_.next()) read_row();
    if (std::ssize(listed_) != order) {
      throw FileError(source_.name,
                      fmt::format("lists {} unknowns, but the matrices have {} rows; it must come "
                                  "from the same export",
                                  listed_.size(), order));
    }
    const bool from_calculix = width_ == 1 || lower_case(source_.name).ends_with(".dof");
    if (!from_calculix) check_labels();
    DofMap map{{}, source_.name, !from_calculix};
    if (equation_) sort_by_equation();
    map.rows.reserve(listed_.size());
    for (const Listed& listed : listed_) map.rows.push_back(listed.dof);
    return map;
  }

 private:
  struct Listed {
    Dof dof;
    std::int64_t equation = 0;
    std::int64_t line = 0;
  };

  void choose_columns() {
    width_ = columns_.fields().size();
    const auto node = node_column(columns_);
    const auto direction = direction_column(columns_);
    has_header_ = node && direction;
    if (has_header_ && std::max(*node, *direction) < width_) {
      node_ = *node;
      direction_ = *direction;
      equation_ = columns_.column({"row", "equation", "eq", "eqn", "matrixeqn", "unknown"});
      if (equation_ >= width_) equation_.reset();
      return;
    }
    if (width_ > 3 || (has_header_ && width_ == 1)) {
      columns_.fail("expected 'node direction' or 'row node direction', found " +
                    excerpt(trim(columns_.row())));
    }
    if (width_ == 1) return;
    node_ = width_ - 2;
    direction_ = width_ - 1;
    if (width_ == 3) equation_ = 0;
  }

  void read_row() {
    if (listed_.empty()) choose_columns();
    const Fields& fields = columns_.fields();
    const std::size_t needed = 1 + std::max({node_, direction_, equation_.value_or(0)});
    if (has_header_ ? fields.size() < needed : fields.size() != width_) {
      columns_.fail(fmt::format("this row has {} columns, but line {} has {}", fields.size(),
                                listed_[0].line, width_));
    }
    Listed listed{{}, 0, columns_.line()};
    if (width_ == 1) {
      listed.dof = dotted_dof(fields[0], columns_);
    } else {
      listed.dof = {columns_.whole(fields[node_]), direction_of(fields[direction_])};
    }
    if (equation_) listed.equation = columns_.whole(fields[*equation_]);
    listed_.push_back(listed);
  }

  int direction_of(std::string_view field) {
    if (const auto named = named_direction(field)) {
      has_names_ = true;
      return *named;
    }
    const std::int64_t number = parse_whole(field).value_or(-1);
    if (number < 0 || number > kLargestDirection) {
      columns_.fail(excerpt(field) +
                    " is no direction; after the node comes 1 to 6, or a name such as UX or ROTZ");
    }
    return static_cast<int>(number);
  }

  void check_labels() const {
    std::vector<Listed> sorted = listed_;
    std::ranges::stable_sort(sorted, {}, &Listed::dof);
    for (std::size_t i = 1; i < sorted.size(); ++i) {
      const Listed& before = sorted[i - 1];
      if (before.dof.node != sorted[i].dof.node) continue;
      if (before.dof == sorted[i].dof) {
        throw FileError(source_.name, sorted[i].line,
                        fmt::format("node {}, direction {} is on line {} already", before.dof.node,
                                    before.dof.direction, before.line));
      }
      // A scalar point has direction 0, and no other.
      if (before.dof.direction == 0) {
        throw FileError(source_.name, before.line, "directions count from 1, which is x");
      }
    }
    const auto is_no_motion = [](const Listed& l) { return l.dof.direction > kLastMotion; };
    const auto odd = std::ranges::find_if(listed_, is_no_motion);
    if (!has_header_ && !has_names_ && odd != listed_.end() &&
        sorted.back().dof.node <= kLastMotion) {
      throw FileError(source_.name, odd->line,
                      "the directions seem to come before the nodes; add a header that names the "
                      "columns 'node' and 'direction'");
    }
  }

  void sort_by_equation() {
    std::ranges::stable_sort(listed_, {}, &Listed::equation);
    std::int64_t expected = listed_[0].equation == 0 ? 0 : 1;
    for (const Listed& listed : listed_) {
      if (listed.equation == expected++) continue;
      throw FileError(source_.name, listed.line,
                      fmt::format("the rows must be numbered, each once; but {} "
                                  "comes where {} is due",
                                  listed.equation, expected - 1));
    }
  }

  const Source& source_;
  Columns columns_;
  std::size_t width_ = 0;
  std::size_t node_ = 0;
  std::size_t direction_ = 0;
  std::optional<std::size_t> equation_;
  bool has_header_ = false;
  bool has_names_ = false;
  std::vector<Listed> listed_;
};

}  // namespace

std::optional<std::size_t> node_column(const Columns& columns) {
  return columns.column({"node", "nodeid", "nodenumber", "nodelabel", "grid", "gridid", "nid"});
}

std::optional<std::size_t> direction_column(const Columns& columns) {
  return columns.column({"direction", "dir", "component", "comp", "dof"});
}

std::optional<int> named_direction(std::string_view name) {
  // The numbers beyond 6 are ANSYS's.
  constexpr std::array<std::pair<std::string_view, int>, 20> kNames{{{" x ux dx tx u1 t1 ", 1},
                                                                     {" y uy dy ty u2 t2 ", 2},
                                                                     {" z uz dz tz u3 t3 ", 3},
                                                                     {" rx rotx drx ur1 r1 ", 4},
                                                                     {" ry roty dry ur2 r2 ", 5},
                                                                     {" rz rotz drz ur3 r3 ", 6},
                                                                     {" ax ", 7},
                                                                     {" ay ", 8},
                                                                     {" az ", 9},
                                                                     {" vx ", 10},
                                                                     {" vy ", 11},
                                                                     {" vz ", 12},
                                                                     {" warp ", 16},
                                                                     {" hdsp ", 18},
                                                                     {" pres ", 19},
                                                                     {" temp ", 20},
                                                                     {" volt ", 21},
                                                                     {" mag ", 22},
                                                                     {" emf ", 25},
                                                                     {" curr ", 26}}};
  if (name.empty() || is_digit(name[0]) || name.find(' ') != std::string_view::npos) {
    return std::nullopt;
  }
  const std::string word = " " + lower_case(name) + " ";
  for (const auto& [names, direction] : kNames) {
    if (names.find(word) != std::string_view::npos) return direction;
  }
  return std::nullopt;
}

Dof dotted_dof(std::string_view field, const Columns& columns) {
  const double number = parse_real(field).value_or(-1);
  const double tenths = std::round(10 * number);
  if (!(number >= 0 && number < kLargestOrder) || std::abs(10 * number - tenths) > 1e-4) {
    columns.fail(excerpt(field) + " is not NODE.DIRECTION, as CalculiX writes it");
  }
  const auto whole = static_cast<std::int64_t>(tenths);
  return {whole / 10, static_cast<int>(whole % 10)};
}

DofMap parse_dofs(const Source& source, std::int64_t order) {
  DofMap map = DofsParser(source).parse(order);
  if (!map.follows_node_axes && std::ranges::count(map.rows, 0, &Dof::direction) == order) {
    throw FileError(source.name, "gives no directions; each row needs a node and a direction");
  }
  return map;
}

DofMap read_dofs(const std::string& path, std::int64_t order, Notices& notices) {
  const UnpackedFile file(path);
  return parse_dofs({path, file.view(), "", notices}, order);
}

std::optional<std::string> find_dofs_beside(const std::string& matrix_path) {
  std::filesystem::path path = matrix_path;
  const auto has_extension = [&](const Fields& choices) {
    return std::ranges::count(choices, lower_case(path.extension().string())) > 0;
  };
  std::string packing;
  if (has_extension({".gz", ".bz2", ".xz", ".zst", ".lz4"})) {
    packing = path.extension();
    path.replace_extension();
  }
  path.replace_extension(has_extension({".sti", ".mas"}) ? ".dof" : ".mapping");
  const auto found = find_as_on_windows(path.parent_path(), path.filename());
  return found ? found : find_as_on_windows(path.parent_path(), path.filename().concat(packing));
}

}  // namespace plmr::formats
