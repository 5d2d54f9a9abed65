#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "client/formats/mesh.h"

namespace plmr::client {

// What can be seen of a mesh from outside. All numbers are places of its nodes.
struct Surface {
  using Segment = std::array<std::int32_t, 2>;

  std::vector<std::array<std::int32_t, 3>> triangles;  // of shells, and of solids' free faces
  std::vector<Segment> edges;                          // around those shells and faces
  std::vector<Segment> beams;                          // a point mass is one of no length
  std::size_t faces = 0;
};

Surface surface_of(const formats::Mesh& mesh);

}  // namespace plmr::client
