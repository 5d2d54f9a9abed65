#include "client/formats/mesh.h"

#include <algorithm>

#include "client/formats/keyword.h"
#include "client/formats/mesh/parsers.h"
#include "client/formats/nastran/cards.h"
#include "client/formats/text.h"
#include "client/formats/unpacked_file.h"

namespace plmr::formats {
namespace {

struct ShapeFacts {
  Shape shape;
  int nodes;
  Shape linear;
};

using enum Shape;
constexpr std::array<ShapeFacts, 18> kShapes{{
    {kVertex, 1, kVertex},
    {kLine2, 2, kLine2},
    {kLine3, 3, kLine2},
    {kTriangle3, 3, kTriangle3},
    {kTriangle6, 6, kTriangle3},
    {kQuadrilateral4, 4, kQuadrilateral4},
    {kQuadrilateral8, 8, kQuadrilateral4},
    {kQuadrilateral9, 9, kQuadrilateral4},
    {kTetrahedron4, 4, kTetrahedron4},
    {kTetrahedron10, 10, kTetrahedron4},
    {kPyramid5, 5, kPyramid5},
    {kPyramid13, 13, kPyramid5},
    {kWedge6, 6, kWedge6},
    {kWedge15, 15, kWedge6},
    {kWedge18, 18, kWedge6},
    {kHexahedron8, 8, kHexahedron8},
    {kHexahedron20, 20, kHexahedron8},
    {kHexahedron27, 27, kHexahedron8},
}};

const ShapeFacts& facts_of(Shape shape) {
  static constexpr auto kByValue = [] {
    std::array<ShapeFacts, static_cast<std::size_t>(kWedge18) + 1> table{};
    for (const ShapeFacts& facts : kShapes) table[static_cast<std::size_t>(facts.shape)] = facts;
    return table;
  }();
  return kByValue.at(static_cast<std::size_t>(shape));
}

// The meshes that are known but not read, by what their first lines hold.
void refuse_known_mesh(const Source& source, std::string_view text) {
  constexpr std::size_t kSearched = 4096;
  constexpr std::array<std::pair<std::string_view, std::string_view>, 9> kKnown{{
      {"# vtk datafile", "a VTK file, which has no node numbers"},
      {"<vtkfile", "a VTK file, which has no node numbers"},
      {"meshversionformatted", "a Medit mesh"},
      {"\x89hdf", "an HDF5 file, such as MED or Exodus"},
      {"cdf\x01", "an Exodus file"},
      {"/prep7", "an ANSYS archive"},
      {"    1c", "a CalculiX result file"},
      {"iso-10303", "a STEP geometry, not a mesh"},
      {"facet normal", "an STL surface, which has no node numbers"},
  }};
  const std::string head = lower_case(text.substr(0, kSearched));
  for (const auto& [mark, what] : kKnown) {
    if (head.find(mark) == std::string::npos) continue;
    throw FileError(source.name,
                    "is " + std::string(what) +
                        "; give the mesh as an Abaqus or CalculiX deck, as Nastran "
                        "bulk data or in Gmsh's format, with the solver's node numbers");
  }
}

}  // namespace

int node_count(Shape shape) { return facts_of(shape).nodes; }

Shape linear_shape(Shape shape) { return facts_of(shape).linear; }

std::optional<std::int32_t> Mesh::place_of(std::int64_t node) const {
  if (nodes.empty() || node < nodes.front() || node > nodes.back()) return std::nullopt;
  // Most meshes are numbered without gaps.
  const std::int64_t guess = node - nodes.front();
  if (guess < std::ssize(nodes) && nodes[guess] == node) return guess;
  const auto found = std::ranges::lower_bound(nodes, node);
  return *found == node ? std::optional<std::int32_t>(found - nodes.begin()) : std::nullopt;
}

std::span<const std::int32_t> Mesh::cell(std::size_t index) const {
  const std::int64_t start = index == 0 ? 0 : offsets[index - 1];
  return std::span(connectivity).subspan(start, offsets[index] - start);
}

Mesh parse_any_mesh(const Source& source) {
  std::string decoded;
  const Source text = source.with(decode_text(source.content, source.name, decoded));
  if (text.content.empty()) throw FileError(source.name, "the file is empty");
  Lines lines(text.content);
  for (std::string_view line; lines.next(line);) {
    if (squeezed(line.substr(0, 20)).starts_with("$meshformat")) return parse_gmsh(text);
    const std::string keyword = parse_keyword(line).value_or(Keyword{}).name;
    if (keyword == "node" || keyword == "include") return parse_abaqus_deck(text);
    const std::string card = card_name(line);
    if (card == "GRID" || card == "INCLUDE") return parse_nastran_mesh(text);
  }
  refuse_known_mesh(source, text.content);
  throw FileError(source.name,
                  "holds no mesh: no *NODE of Abaqus or CalculiX, no GRID of Nastran, and no "
                  "$MeshFormat of Gmsh");
}

Mesh read_mesh(const std::string& path, Notices& notices) {
  const UnpackedFile file(path);
  return parse_any_mesh({path, file.view(), "", notices});
}

}  // namespace plmr::formats
