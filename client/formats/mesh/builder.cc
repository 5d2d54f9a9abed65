#include "client/formats/mesh/builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "client/formats/text.h"

namespace plmr::formats {
namespace {

// The solvers' first triangle faces into a wedge, and VTK's faces out of it.
constexpr std::array<std::uint8_t, 18> kWedgeTurnedOver{0,  2,  1, 3,  5,  4,  8,  7,  6,
                                                        11, 10, 9, 12, 14, 13, 17, 16, 15};

template <class Element>
void extend(std::vector<Element>& to, const std::vector<Element>& from) {
  to.insert(to.end(), from.begin(), from.end());
}

void take_nodes(std::vector<MeshBuilder::Node>& nodes, Mesh& mesh, const Source& source) {
  if (nodes.empty()) throw FileError(source.name, "defines no nodes");
  if (std::ssize(nodes) > kLargestOrder) throw FileError(source.name, "has too many nodes");
  std::ranges::stable_sort(nodes, {}, &MeshBuilder::Node::number);
  std::optional<std::int64_t> moved;
  for (const auto& [number, point] : nodes) {
    if (!std::isfinite(point[0] + point[1] + point[2])) {
      throw FileError(source.name, fmt::format("node {} has no finite position", number));
    }
    if (mesh.nodes.empty() || mesh.nodes.back() != number) {
      mesh.nodes.push_back(number);
      mesh.points.push_back(point);
    } else if (mesh.points.back() != point) {
      mesh.points.back() = point;
      moved = moved.value_or(number);
    }
  }
  if (moved)
    source.notice(fmt::format("node {} is defined twice; its last position holds", *moved));
}

}  // namespace

void MeshBuilder::add_element(std::int64_t number, Shape shape,
                              std::span<const std::int64_t> numbers,
                              std::span<const std::uint8_t> order) {
  const auto node_at = [&](int place) -> std::int64_t {
    if (linear_shape(shape) == Shape::kWedge6) place = kWedgeTurnedOver[place];
    if (!order.empty()) place = order[place];
    return place < std::ssize(numbers) ? numbers[place] : 0;
  };
  for (int place = 0; place < node_count(shape); ++place) {
    if (node_at(place) == 0) shape = linear_shape(shape);
  }
  elements.push_back(number);
  shapes.push_back(shape);
  for (int place = 0; place < node_count(shape); ++place) element_nodes.push_back(node_at(place));
}

void MeshBuilder::append(const MeshBuilder& other) {
  extend(nodes, other.nodes);
  extend(elements, other.elements);
  extend(shapes, other.shapes);
  extend(element_nodes, other.element_nodes);
  left_out.insert(other.left_out.begin(), other.left_out.end());
}

Mesh MeshBuilder::finish(const Source& source) {
  Mesh mesh;
  take_nodes(nodes, mesh, source);
  mesh.connectivity.reserve(element_nodes.size());
  auto node = element_nodes.begin();
  for (std::size_t cell = 0; cell < shapes.size(); ++cell) {
    for (const auto end = node + node_count(shapes[cell]); node != end; ++node) {
      const std::optional<std::int32_t> place = mesh.place_of(*node);
      if (!place) {
        throw FileError(source.name,
                        *node == 0 ? fmt::format("element {} lacks a node", elements[cell])
                                   : fmt::format("element {} uses node {}, which is not defined",
                                                 elements[cell], *node));
      }
      mesh.connectivity.push_back(*place);
    }
    mesh.offsets.push_back(std::ssize(mesh.connectivity));
  }
  mesh.shapes = std::move(shapes);
  if (!left_out.empty()) {
    source.notice("the mesh leaves out the elements of type " +
                  list_of({left_out.begin(), left_out.end()}));
  }
  return mesh;
}

}  // namespace plmr::formats
