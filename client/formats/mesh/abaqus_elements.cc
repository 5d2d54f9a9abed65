#include <algorithm>
#include <array>

#include "client/formats/fields.h"
#include "client/formats/mesh/parsers.h"

// The name of an element's type is its family, a number, and letters for its formulation.
namespace plmr::formats {
namespace {

using enum Shape;

constexpr std::array<std::uint8_t, 3> kMiddleNodeLast{0, 2, 1};
constexpr std::array<std::uint8_t, 27> kHexahedron27Order{0,  1,  2,  3,  4,  5,  6,  7,  8,
                                                          9,  10, 11, 12, 13, 14, 15, 16, 17,
                                                          18, 19, 26, 24, 23, 25, 21, 22, 20};

// The digits that follow the name of one of `families`; empty if the type is of none of them.
std::string_view digits_after(std::string_view type, std::string_view families) {
  for (const std::string_view family : words_of(families)) {
    if (!type.starts_with(family)) continue;
    const std::string_view rest = type.substr(family.size());
    const std::string_view digits = rest.substr(0, rest.find_first_not_of("0123456789"));
    if (!digits.empty()) return digits;
  }
  return {};
}

std::optional<Shape> with_nodes(std::string_view digits, std::initializer_list<Shape> shapes) {
  for (const Shape shape : shapes) {
    if (std::to_string(node_count(shape)) == digits) return shape;
  }
  return std::nullopt;
}

std::optional<Shape> shape_of(std::string_view type) {
  if (is_one_of(type, "mass rotaryi heatcap spring1 dashpot1 dcoup2d dcoup3d")) return kVertex;
  if (is_one_of(type, "springa spring2 dashpota dashpot2 gapuni jointc frame2d frame3d sax1")) {
    return kLine2;
  }
  if (type == "sax2") return kLine3;
  if (type == "stri65") return kTriangle6;
  if (type.starts_with("c3d15v")) return std::nullopt;  // its number of nodes varies
  // A beam's digits are the dimension, then the degree; a cubic one has two nodes.
  if (const auto digits = digits_after(type, "b pipe elbow"); digits.size() == 2) {
    return digits[1] == '2' ? kLine3 : kLine2;
  }
  if (const auto digits = digits_after(type, "t2d t3d r2d rb2d rb3d conn2d conn3d dc1d ac1d");
      !digits.empty()) {
    return with_nodes(digits, {kLine2, kLine3});
  }
  if (const auto digits = digits_after(type, "c3d dc3d dcc3d ac3d q3d emc3d coh3d gk3d sc css");
      !digits.empty()) {
    return with_nodes(digits, {kTetrahedron4, kPyramid5, kWedge6, kHexahedron8, kTetrahedron10,
                               kWedge15, kHexahedron20, kHexahedron27});
  }
  return with_nodes(digits_after(type,
                                 "s stri ds m3d r3d sfm3d cps cpe cpeg cax cgax dc2d dcax ac2d "
                                 "acax coh2d cohax"),
                    {kTriangle3, kQuadrilateral4, kTriangle6, kQuadrilateral8, kQuadrilateral9});
}

}  // namespace

std::optional<AbaqusElement> find_abaqus_element(std::string_view type) {
  const std::optional<Shape> shape = shape_of(type);
  if (!shape) return std::nullopt;
  if (shape == kLine3) return AbaqusElement{kLine3, kMiddleNodeLast};
  if (shape == kHexahedron27) return AbaqusElement{kHexahedron27, kHexahedron27Order};
  return AbaqusElement{*shape, {}};
}

}  // namespace plmr::formats
