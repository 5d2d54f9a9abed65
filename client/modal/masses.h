#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "client/formats/matrix.h"
#include "client/modal/model.h"
#include "client/output/answer.h"

namespace plmr::client {

// How each unknown changes in each of the six rigid motions r. Fixed rows do not. A rotation's
// entry is NaN if it depends on where a node is, and the mesh does not say.
std::vector<Motions> rigid_motions(const Model& model, std::span<const std::int32_t> fixed_rows);

// Weighs modes against the rigid motions. It keeps M r, and neither the matrix nor any mode.
class ModalMasses {
 public:
  // `mass` is real. A motion is unknown if an unknown that has mass has NaN for it.
  ModalMasses(const formats::Matrix& mass, const std::vector<Motions>& motions);

  // r' M r
  const Motions& total() const { return total_; }

  // v' M r, for a mode with v' M v = 1.
  Motions participation(std::span<const double> mode) const;

 private:
  std::vector<Motions> loads_;  // M r, by row
  Motions total_{};
};

// The fewest leading modes whose effective masses reach this fraction of the total in x, y and z,
// passing over a direction without mass; zero if all together do not.
std::size_t modes_reaching(const Modal& modal, double fraction);

// Whether the first matrix looks like a mass and the second like a stiffness.
bool looks_swapped(const formats::Matrix& first, const formats::Matrix& second);

}  // namespace plmr::client
