#include "client/modal/masses.h"

#include <algorithm>
#include <cmath>

#include "client/modal/geometry.h"
#include "client/output/modal_table.h"

namespace plmr::client {
namespace {

void add_multiple(Motions& sum, double factor, const Motions& term) {
  for (std::size_t motion = 0; motion < sum.size(); ++motion) sum[motion] += factor * term[motion];
}

// e' A e over the trace, for e = (1, ..., 1). A stiffness resists a uniform shift only at its
// supports, which gives almost 0; a mass gives about 1 or more.
double resistance_to_shift(const formats::Matrix& matrix) {
  double diagonal = 0;
  double rest = 0;
  for (std::size_t entry = 0; entry < matrix.real.size(); ++entry) {
    (matrix.rows[entry] == matrix.columns[entry] ? diagonal : rest) += matrix.real[entry];
  }
  return diagonal > 0 ? 1 + (matrix.mirrored ? 2 : 1) * rest / diagonal : std::nan("");
}

}  // namespace

std::vector<Motions> rigid_motions(const Model& model, std::span<const std::int32_t> fixed_rows) {
  std::vector<Motions> motions(model.dofs().rows.size());
  for (std::size_t row = 0; row < motions.size(); ++row) {
    const std::optional<Model::Unknown> unknown = model.unknown(row);
    if (!unknown) continue;
    const formats::Point& axis = unknown->axis;
    if (unknown->movement == Movement::kRotation) {
      motions[row] = {0, 0, 0, axis[0], axis[1], axis[2]};
      continue;
    }
    // A turn w moves the point p by w x p, of which this unknown sees w . (p x axis).
    formats::Point lever;
    lever.fill(std::nan(""));
    if (unknown->place && !model.is_expanded())
      lever = cross(model.mesh()->points[*unknown->place], axis);
    motions[row] = {axis[0], axis[1], axis[2], lever[0], lever[1], lever[2]};
  }
  for (const std::int32_t row : fixed_rows) motions[row] = {};
  return motions;
}

ModalMasses::ModalMasses(const formats::Matrix& mass, const std::vector<Motions>& motions)
    : loads_(motions.size()) {
  for (std::size_t entry = 0; entry < mass.real.size(); ++entry) {
    const double value = mass.real[entry];
    if (value == 0) continue;
    const std::int32_t row = mass.rows[entry];
    const std::int32_t column = mass.columns[entry];
    add_multiple(loads_[row], value, motions[column]);
    if (mass.mirrored && row != column) add_multiple(loads_[column], value, motions[row]);
  }
  for (std::size_t row = 0; row < loads_.size(); ++row) {
    for (std::size_t motion = 0; motion < total_.size(); ++motion) {
      const double load = loads_[row][motion];
      if (load != 0) total_[motion] += motions[row][motion] * load;
    }
  }
}

Motions ModalMasses::participation(std::span<const double> mode) const {
  Motions sum{};
  for (std::size_t row = 0; row < loads_.size(); ++row) add_multiple(sum, mode[row], loads_[row]);
  return sum;
}

std::size_t modes_reaching(const Modal& modal, double fraction) {
  // All the modes together may miss the whole mass by their errors.
  constexpr double kSlack = 1e-9;
  const std::vector<Motions> sums = running_mass_fractions(modal);
  const auto enough = std::ranges::find_if(sums, [&](const Motions& sum) {
    return std::none_of(sum.begin(), sum.begin() + 3,
                        [&](double reached) { return reached < fraction - kSlack; });
  });
  return enough == sums.end() ? 0 : enough - sums.begin() + 1;
}

bool looks_swapped(const formats::Matrix& first, const formats::Matrix& second) {
  // Quadratic elements' masses have negative entries, which bring the figure below 1.
  constexpr double kLeastOfMass = 0.3;
  constexpr double kMostOfStiffness = 0.1;
  return resistance_to_shift(first) > kLeastOfMass &&
         std::abs(resistance_to_shift(second)) < kMostOfStiffness;
}

}  // namespace plmr::client
