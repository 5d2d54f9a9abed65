#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/formats/matrix.h"

namespace plmr::formats {

// The values are VTK's cell types.
enum class Shape : std::uint8_t {
  kVertex = 1,
  kLine2 = 3,
  kTriangle3 = 5,
  kQuadrilateral4 = 9,
  kTetrahedron4 = 10,
  kHexahedron8 = 12,
  kWedge6 = 13,
  kPyramid5 = 14,
  kLine3 = 21,
  kTriangle6 = 22,
  kQuadrilateral8 = 23,
  kTetrahedron10 = 24,
  kHexahedron20 = 25,
  kWedge15 = 26,
  kPyramid13 = 27,
  kQuadrilateral9 = 28,
  kHexahedron27 = 29,
  kWedge18 = 32,
};

int node_count(Shape shape);

// The shape of the corners alone, which come first among a cell's points.
Shape linear_shape(Shape shape);

using Point = std::array<double, 3>;

// The unit vectors of directions 1, 2 and 3, in global coordinates.
using Axes = std::array<Point, 3>;

struct Mesh {
  std::vector<std::int64_t> nodes;  // their numbers in the file, ascending
  std::vector<Point> points;        // of each node, in global coordinates
  // By place in `nodes`, for those that have their own: Nastran's CD, Abaqus's *TRANSFORM.
  std::map<std::int32_t, Axes> axes;

  // Cells in the file's order, with VTK's three arrays.
  std::vector<Shape> shapes;
  std::vector<std::int32_t> connectivity;  // places in `nodes`, in VTK's order for each shape
  std::vector<std::int64_t> offsets;       // where each cell ends in `connectivity`

  std::optional<std::int32_t> place_of(std::int64_t node) const;
  std::span<const std::int32_t> cell(std::size_t index) const;
};

// Reads an Abaqus or CalculiX deck or Nastran bulk data, with their includes, or a Gmsh file.
// Throws FileError.
Mesh read_mesh(const std::string& path, Notices& notices);

}  // namespace plmr::formats
