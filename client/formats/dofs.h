#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/matrix.h"

// Which node and direction each unknown belongs to. Every function throws FileError on bad input.
namespace plmr::formats {

// A degree of freedom.
struct Dof {
  std::int64_t node = 0;
  // 1 to 3 move along x, y and z, and 4 to 6 turn about them. Any other number is no motion: a
  // temperature, a pressure, or a scalar point (0).
  int direction = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the zero of a comparison for a pointer
  auto operator<=>(const Dof&) const = default;
};

// Only CalculiX repeats a label: it expands a shell's or a beam's node into several, and gives
// them all its number.
struct DofMap {
  std::vector<Dof> rows;  // one for each row of the matrices; empty if they are unknown
  std::string source;     // the file that gave them
  // At a node with axes of its own (Mesh::axes), directions follow those. CalculiX's never do.
  bool follows_node_axes = true;
};

// Reads CalculiX's .dof, ANSYS's .mapping, or two columns (node, direction), for `order` rows.
DofMap read_dofs(const std::string& path, std::int64_t order, Notices& notices);

// The job.dof beside job.sti, or the K.mapping beside any K.*, if there is one.
std::optional<std::string> find_dofs_beside(const std::string& matrix_path);

// Reads rows that count from 1, or nodes with directions if `dofs` has rows. Returns rows that
// count from zero, ascending and each once.
std::vector<std::int32_t> read_fixed_rows(const std::string& path, std::int64_t order,
                                          const DofMap& dofs, Notices& notices);

}  // namespace plmr::formats
