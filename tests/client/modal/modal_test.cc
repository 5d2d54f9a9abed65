#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/failure.h"
#include "client/modal/masses.h"
#include "client/modal/surface.h"

namespace plmr::client {
namespace {

using formats::Shape;

formats::Mesh mesh_of(Shape shape, const std::vector<std::vector<std::int32_t>>& cells) {
  formats::Mesh mesh;
  for (const std::vector<std::int32_t>& cell : cells) {
    mesh.shapes.push_back(shape);
    mesh.connectivity.insert(mesh.connectivity.end(), cell.begin(), cell.end());
    mesh.offsets.push_back(std::ssize(mesh.connectivity));
  }
  return mesh;
}

TEST(Surface, OfEverySolidIsClosed) {
  const std::vector<std::array<int, 4>> expected = {
      // shape, faces, triangles, edges
      {10, 4, 4, 6},   {24, 4, 16, 12}, {14, 5, 6, 8},   {27, 5, 22, 16}, {13, 5, 8, 9},
      {26, 5, 26, 18}, {32, 5, 26, 18}, {12, 6, 12, 12}, {25, 6, 36, 24}, {29, 6, 36, 24}};
  for (const auto& [code, faces, triangles, edges] : expected) {
    const auto shape = static_cast<Shape>(code);
    std::vector<std::int32_t> cell(formats::node_count(shape));
    std::iota(cell.begin(), cell.end(), 0);
    const Surface surface = surface_of(mesh_of(shape, {cell}));
    EXPECT_EQ(surface.faces, faces) << code;
    EXPECT_EQ(surface.triangles.size(), triangles) << code;
    EXPECT_EQ(surface.edges.size(), edges) << code;
    std::map<std::pair<int, int>, int> uses;
    for (const auto& corners : surface.triangles) {
      for (int side = 0; side < 3; ++side)
        ++uses[std::minmax(corners[side], corners[(side + 1) % 3])];
    }
    for (const auto& [side, count] : uses) EXPECT_EQ(count, 2) << code;
  }
}

TEST(Surface, LeavesOutSharedAndCollapsedFaces) {
  EXPECT_EQ(surface_of(mesh_of(Shape::kHexahedron8,
                               {{0, 1, 2, 3, 4, 5, 6, 7}, {4, 5, 6, 7, 8, 9, 10, 11}}))
                .faces,
            10);
  EXPECT_EQ(
      surface_of(mesh_of(Shape::kHexahedron8, {{0, 1, 2, 2, 3, 4, 5, 5}, {4, 5, 3, 3, 6, 7, 8, 8}}))
          .faces,
      8);
}

formats::Matrix diagonal(const std::vector<double>& entries) {
  formats::Matrix matrix;
  matrix.order = std::ssize(entries);
  matrix.rows.resize(entries.size());
  std::iota(matrix.rows.begin(), matrix.rows.end(), 0);
  matrix.columns = matrix.rows;
  matrix.real = entries;
  return matrix;
}

// Node 7 at (1, 2, 3), whose first direction is the global y, its second z and its third x.
Model turned_node(std::vector<formats::Dof> rows) {
  formats::Mesh mesh;
  mesh.nodes = {7};
  mesh.points = {{1, 2, 3}};
  mesh.axes[0] = {{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}}};
  return {{std::move(rows), "dofs", true}, mesh};
}

TEST(Masses, FollowANodesOwnAxesAndTheParallelAxisTheorem) {
  const Model model = turned_node({{7, 1}, {7, 2}, {7, 3}, {7, 4}, {7, 11}});
  const ModalMasses masses(diagonal({2, 2, 2, 5, 100}), rigid_motions(model, {}));
  EXPECT_EQ(masses.total(), (Motions{2, 2, 2, 2 * 13, 2 * 10 + 5, 2 * 5}));
  const std::vector<double> along_y = {0.5, 0, 0, 0, 9};
  EXPECT_EQ(masses.participation(along_y), (Motions{0, 1, 0, -3, 0, 1}));
  EXPECT_EQ(model.at_nodes(Movement::kTranslation, along_y).front(), (formats::Point{0, 0.5, 0}));
}

TEST(Masses, LeaveOutFixedRowsAndNodesThatTheMeshLacks) {
  const Motions alone = {2, 0, 0, 0, 18, 8};
  const Model stray = turned_node({{7, 3}, {8, 1}});
  EXPECT_EQ(ModalMasses(diagonal({2, 3}), rigid_motions(stray, {})).total(), alone);
  EXPECT_NE(stray.stray_note().find("node 8"), std::string::npos);
  const std::array<std::int32_t, 1> fixed = {1};
  const Model model = turned_node({{7, 3}, {7, 1}});
  EXPECT_EQ(ModalMasses(diagonal({2, 3}), rigid_motions(model, fixed)).total(), alone);
  EXPECT_THROW(turned_node({{8, 1}}), BadInput);
}

TEST(Masses, AboutTheAxesAreNotGuessedForAnExpandedNode) {
  const Model model = turned_node({{7, 3}, {7, 3}});
  const Motions total = ModalMasses(diagonal({2, 3}), rigid_motions(model, {})).total();
  EXPECT_EQ(total[0], 5);
  EXPECT_TRUE(std::isnan(total[3]) && std::isnan(total[5]));
  const std::vector<double> top_and_bottom = {1, 2};
  EXPECT_EQ(model.at_nodes(Movement::kTranslation, top_and_bottom).front()[0], 1.5);
}

TEST(Masses, OfCalculixPlaneElementsHaveNoPartInZ) {
  formats::Mesh mesh = mesh_of(Shape::kTriangle3, {{0, 1, 2}});
  mesh.nodes = {1, 2, 3};
  mesh.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
  for (const bool calculix : {false, true}) {
    const Model model({{{1, 1}, {1, 2}, {1, 3}}, "dofs", !calculix}, mesh);
    EXPECT_EQ(ModalMasses(diagonal({2, 2, 1}), rigid_motions(model, {})).total(),
              (Motions{2, 2, calculix ? 0.0 : 1.0, 0, 0, 0}));
  }
}

}  // namespace
}  // namespace plmr::client
