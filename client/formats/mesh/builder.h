#pragma once

#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "client/formats/mesh.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// Gathers nodes and elements in any order, by their numbers in the file.
struct MeshBuilder {
  struct Node {
    std::int64_t number = 0;
    Point point{};
  };

  // `order` gives, for each of VTK's places, the place in `numbers`; if empty they are the same.
  // An element that lacks a node beyond its corners (number 0) is taken as linear.
  void add_element(std::int64_t number, Shape shape, std::span<const std::int64_t> numbers,
                   std::span<const std::uint8_t> order = {});

  void append(const MeshBuilder& other);

  // A node that is defined again moves, with a notice.
  Mesh finish(const Source& source);

  std::vector<Node> nodes;
  std::vector<std::int64_t> elements;
  std::vector<Shape> shapes;
  std::vector<std::int64_t> element_nodes;
  std::set<std::string> left_out;  // types of element that have no shape here
};

}  // namespace plmr::formats
