#include "client/modal/model.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/failure.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

bool is_motion(const formats::Dof& dof) { return dof.direction >= 1 && dof.direction <= 6; }

bool is_face(formats::Shape shape) {
  const formats::Shape linear = formats::linear_shape(shape);
  return linear == formats::Shape::kTriangle3 || linear == formats::Shape::kQuadrilateral4;
}

bool is_thin(formats::Shape shape) {
  return is_face(shape) || formats::linear_shape(shape) == formats::Shape::kLine2;
}

}  // namespace

Model::Model(formats::DofMap dofs, std::optional<formats::Mesh> mesh)
    : dofs_(std::move(dofs)), mesh_(std::move(mesh)) {
  if (!mesh_) return;
  if (!has_dofs()) {
    throw BadInput(
        "--mesh needs the node and direction of each unknown, which the matrices do not give: "
        "add --dofs FILE");
  }
  std::vector<std::array<std::int32_t, 6>> copies(mesh_->nodes.size());
  for (const formats::Dof& dof : dofs_.rows) {
    const std::int32_t place =
        is_motion(dof) ? mesh_->place_of(dof.node).value_or(kNowhere) : kNowhere;
    places_.push_back(place);
    if (place != kNowhere) ++copies[place][dof.direction - 1];
  }
  for (std::size_t row = 0; row < places_.size(); ++row) {
    const std::int32_t place = places_[row];
    copies_.push_back(place == kNowhere ? 0 : copies[place][dofs_.rows[row].direction - 1]);
  }
  const std::int32_t most_copies = std::ranges::max(copies_);
  if (most_copies == 0) {
    throw BadInput(fmt::format("no node that moves in {} is in the mesh; is it another model's?",
                               dofs_.source));
  }
  // Where CalculiX ties a cross-section into a knot, its rotations are the unknowns of a new node.
  const bool knots = !dofs_.follows_node_axes && !stray_note().empty() &&
                     std::ranges::any_of(mesh_->shapes, is_thin);
  expanded_ = most_copies > 1 || knots;
  // Its plane elements are a layer of solids too, whose third direction changes the thickness.
  const bool plane = !dofs_.follows_node_axes && !expanded_ && !mesh_->shapes.empty() &&
                     std::ranges::all_of(mesh_->shapes, is_thin) &&
                     std::ranges::any_of(mesh_->shapes, is_face);
  for (formats::Dof& dof : dofs_.rows) {
    if (plane && dof.direction == 3) dof.direction = 0;
  }
}

std::optional<Model::Unknown> Model::unknown(std::size_t row) const {
  const formats::Dof& dof = dofs_.rows[row];
  // Abaqus gives its internal nodes negative numbers.
  if (!is_motion(dof) || (mesh_ ? places_[row] == kNowhere : dof.node < 0)) return std::nullopt;
  const int direction = dof.direction;
  const std::size_t axis = (direction - 1) % 3;
  Unknown result;
  result.movement = direction <= 3 ? Movement::kTranslation : Movement::kRotation;
  result.axis[axis] = 1;
  if (!mesh_) return result;
  result.place = places_[row];
  const auto own = mesh_->axes.find(places_[row]);
  if (dofs_.follows_node_axes && own != mesh_->axes.end()) result.axis = own->second[axis];
  return result;
}

bool Model::mesh_has(Movement movement) const {
  for (std::size_t row = 0; row < places_.size(); ++row) {
    const std::optional<Unknown> found = unknown(row);
    if (found && found->place && found->movement == movement) return true;
  }
  return false;
}

std::vector<formats::Point> Model::at_nodes(Movement movement, std::span<const double> vector,
                                            std::size_t stride) const {
  std::vector<formats::Point> nodal(mesh_ ? mesh_->points.size() : 0);
  for (std::size_t row = 0; row < places_.size(); ++row) {
    const std::optional<Unknown> found = unknown(row);
    if (!found || !found->place || found->movement != movement) continue;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      nodal[*found->place][axis] += vector[row * stride] * found->axis[axis] / copies_[row];
    }
  }
  return nodal;
}

std::string Model::stray_note() const {
  if (!mesh_) return "";
  std::vector<std::int64_t> nodes;
  for (std::size_t row = 0; row < places_.size(); ++row) {
    if (places_[row] == kNowhere && is_motion(dofs_.rows[row]))
      nodes.push_back(dofs_.rows[row].node);
  }
  if (nodes.empty()) return "";
  const auto [least, most] = std::ranges::minmax(nodes);
  return fmt::format(
      "the mesh lacks {} of {}, which {} {} of the {} unknowns; these are taken to be internal, as "
      "in knots and incompatible modes, and have no part in shapes or rigid motions",
      least == most ? fmt::format("node {}", least)
                    : fmt::format("nodes between {} and {}", least, most),
      dofs_.source, least == most ? "has" : "have", grouped(std::ssize(nodes)),
      grouped(std::ssize(places_)));
}

}  // namespace plmr::client
