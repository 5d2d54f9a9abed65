#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "client/formats/mesh.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// Takes bytes, and hands them to the parser for their format.
Mesh parse_any_mesh(const Source& source);

// These take decoded text; Gmsh's may have binary sections.
Mesh parse_abaqus_deck(const Source& source);
Mesh parse_nastran_mesh(const Source& source);
Mesh parse_gmsh(const Source& source);

struct AbaqusElement {
  Shape shape;
  std::span<const std::uint8_t> order;  // as MeshBuilder::add_element takes it
};

// By its type in lower case, such as "c3d20r".
std::optional<AbaqusElement> find_abaqus_element(std::string_view type);

}  // namespace plmr::formats
