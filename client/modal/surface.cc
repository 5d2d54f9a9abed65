#include "client/modal/surface.h"

#include <algorithm>
#include <map>
#include <span>

namespace plmr::client {
namespace {

using formats::Shape;

// Places among a cell's points.
struct Topology {
  std::vector<std::vector<int>> faces;
  std::vector<std::array<int, 2>> edges;  // in the order of a quadratic cell's middle points
  bool solid = true;
};

// Null for a line or a point.
const Topology* topology_of(Shape shape) {
  // clang-format off
  static const std::map<Shape, Topology> topologies = {
      {Shape::kTriangle3, {{{0, 1, 2}}, {{0, 1}, {1, 2}, {2, 0}}, false}},
      {Shape::kQuadrilateral4, {{{0, 1, 2, 3}}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, false}},
      {Shape::kTetrahedron4,
       {{{0, 1, 2}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}},
        {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}}},
      {Shape::kPyramid5,
       {{{0, 1, 2, 3}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}},
        {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}}}},
      {Shape::kWedge6,
       {{{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
        {{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}}}},
      {Shape::kHexahedron8,
       {{{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}},
        {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6},
         {3, 7}}}}};
  // clang-format on
  const auto found = topologies.find(formats::linear_shape(shape));
  return found == topologies.end() ? nullptr : &found->second;
}

struct Face {
  std::array<std::int32_t, 4> corners;  // ascending, each once, then -1
  std::uint32_t cell;
  std::uint32_t side;
};

Face face_of(std::span<const std::int32_t> points, const std::vector<int>& corners,
             std::size_t cell, std::size_t side) {
  Face face{{}, static_cast<std::uint32_t>(cell), static_cast<std::uint32_t>(side)};
  // A brick that is collapsed into a wedge names some corners twice.
  for (std::size_t place = 0; place < face.corners.size(); ++place) {
    face.corners[place] = points[corners[place % corners.size()]];
  }
  std::ranges::sort(face.corners);
  std::fill(std::unique(face.corners.begin(), face.corners.end()), face.corners.end(), -1);
  return face;
}

void add_fan(const std::vector<std::int32_t>& ring, Surface& surface) {
  for (std::size_t place = 2; place < ring.size(); ++place) {
    surface.triangles.push_back({ring[0], ring[place - 1], ring[place]});
  }
}

void add_face(const formats::Mesh& mesh, std::size_t cell, std::size_t side, Surface& surface) {
  const Topology& topology = *topology_of(mesh.shapes[cell]);
  const std::span<const std::int32_t> points = mesh.cell(cell);
  const std::size_t corner_count = formats::node_count(formats::linear_shape(mesh.shapes[cell]));
  const std::vector<int>& corners = topology.faces[side];
  const auto middle = [&](int from, int to) {
    const auto edge = std::ranges::find_if(topology.edges, [&](const std::array<int, 2>& ends) {
      return std::minmax(ends[0], ends[1]) == std::minmax(from, to);
    });
    return points[corner_count + (edge - topology.edges.begin())];
  };
  const auto add_edge = [&](std::int32_t from, std::int32_t to) {
    surface.edges.push_back({std::min(from, to), std::max(from, to)});
  };
  // A quadratic face is a triangle at each corner, around the polygon of its middle points.
  std::vector<std::int32_t> polygon;
  for (std::size_t place = 0; place < corners.size(); ++place) {
    const int here = corners[place];
    const int next = corners[(place + 1) % corners.size()];
    if (points.size() == corner_count) {
      polygon.push_back(points[here]);
      add_edge(points[here], points[next]);
      continue;
    }
    const std::int32_t before =
        middle(corners[(place + corners.size() - 1) % corners.size()], here);
    polygon.push_back(middle(here, next));
    surface.triangles.push_back({before, points[here], polygon.back()});
    add_edge(before, points[here]);
    add_edge(points[here], polygon.back());
  }
  add_fan(polygon, surface);
  ++surface.faces;
}

void add_beam(std::span<const std::int32_t> points, Surface& surface) {
  if (points.size() == 3) {
    surface.beams.insert(surface.beams.end(), {{points[0], points[2]}, {points[2], points[1]}});
  } else {
    surface.beams.push_back({points.front(), points.back()});
  }
}

}  // namespace

Surface surface_of(const formats::Mesh& mesh) {
  Surface surface;
  std::vector<Face> faces;
  for (std::size_t cell = 0; cell < mesh.shapes.size(); ++cell) {
    const Topology* topology = topology_of(mesh.shapes[cell]);
    if (topology == nullptr) {
      add_beam(mesh.cell(cell), surface);
    } else if (!topology->solid) {
      add_face(mesh, cell, 0, surface);
    } else {
      for (std::size_t side = 0; side < topology->faces.size(); ++side) {
        faces.push_back(face_of(mesh.cell(cell), topology->faces[side], cell, side));
      }
    }
  }
  std::ranges::sort(faces, {}, &Face::corners);
  for (std::size_t place = 0; place < faces.size(); ++place) {
    const Face& face = faces[place];
    const bool shared = (place > 0 && faces[place - 1].corners == face.corners) ||
                        (place + 1 < faces.size() && faces[place + 1].corners == face.corners);
    if (!shared && face.corners[2] >= 0) add_face(mesh, face.cell, face.side, surface);
  }
  std::ranges::sort(surface.edges);
  surface.edges.erase(std::unique(surface.edges.begin(), surface.edges.end()), surface.edges.end());
  if (mesh.shapes.empty()) {
    for (std::int32_t place = 0; place < std::ssize(mesh.points); ++place) {
      surface.beams.push_back({place, place});
    }
  }
  return surface;
}

}  // namespace plmr::client
