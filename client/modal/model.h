#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/formats/dofs.h"
#include "client/formats/mesh.h"

namespace plmr::client {

enum class Movement { kTranslation, kRotation };

// What ties a problem's unknowns to a structure, as far as it is known.
class Model {
 public:
  // One unknown: how far its node moves along, or turns about, a unit vector.
  struct Unknown {
    Movement movement = Movement::kTranslation;
    formats::Point axis{};
    std::optional<std::int32_t> place;  // of its node, if there is a mesh
  };

  Model() = default;

  // Throws BadInput if there is a mesh, but no unknown is known to belong to it.
  Model(formats::DofMap dofs, std::optional<formats::Mesh> mesh);

  const formats::DofMap& dofs() const { return dofs_; }
  bool has_dofs() const { return !dofs_.rows.empty(); }
  const formats::Mesh* mesh() const { return mesh_ ? &*mesh_ : nullptr; }

  // Nothing if the row is no motion of a node: a temperature, or an unknown of a node that the mesh
  // lacks. Programs make up such nodes for their elements' internal unknowns.
  std::optional<Unknown> unknown(std::size_t row) const;

  // Whether nodes stand for whole cross-sections, as in CalculiX's shells and beams. Their unknowns
  // then move points that are not in the mesh.
  bool is_expanded() const { return expanded_; }

  // Whether some unknown of this kind belongs to a node of the mesh.
  bool mesh_has(Movement movement) const;

  // A vector's entries by node of the mesh, in global coordinates; zero where a node has no
  // unknown, and the mean where it is expanded. Row r is vector[r * stride].
  std::vector<formats::Point> at_nodes(Movement movement, std::span<const double> vector,
                                       std::size_t stride = 1) const;

  // Says which unknowns belong to no node of the mesh; empty if all do.
  std::string stray_note() const;

 private:
  static constexpr std::int32_t kNowhere = -1;

  formats::DofMap dofs_;
  std::optional<formats::Mesh> mesh_;
  std::vector<std::int32_t> places_;  // of each row's node
  std::vector<std::int32_t> copies_;  // of each row's label
  bool expanded_ = false;
};

}  // namespace plmr::client
