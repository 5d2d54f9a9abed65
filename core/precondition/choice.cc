#include "core/precondition/choice.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace plmr {
namespace {

template <class Scalar>
Scalar entry_at(const HermitianMatrix<Scalar>& matrix, Index row, Index column) {
  const auto first = matrix.rows.begin() + matrix.column_starts[column];
  const auto end = matrix.rows.begin() + matrix.column_starts[column + 1];
  const auto found = std::lower_bound(first, end, row);
  return found != end && *found == row ? matrix.values[found - matrix.rows.begin()] : Scalar(0);
}

}  // namespace

template <class Scalar>
Index depth_of(const sparse::Matrices<Scalar>& matrices, Context& context) {
  const auto fewer = [](const auto& a, const auto& b) { return a->rows.size() < b->rows.size(); };
  const HermitianMatrix<Scalar>& matrix = **std::ranges::max_element(matrices, fewer);
  std::vector<char> seen(matrix.order);
  std::vector<int> queue;
  queue.reserve(matrix.order);
  Index deepest = 0;
  for (int root = 0; root < matrix.order; ++root) {
    if (std::exchange(seen[root], 1) != 0) continue;
    queue.push_back(root);
    Index depth = 0;
    for (std::size_t next = queue.size() - 1, level_end = next; next < queue.size(); ++next) {
      if (next % sparse::kColumnsPerPoll == 0) context.poll();
      if (next == level_end) {
        // The rest of so wide a graph is about as deep again, and slow to search.
        const auto width = static_cast<Index>(queue.size() - next);
        if (depth >= kLeastMeshDepth && width > matrix.order / 64)
          return std::max(deepest, 2 * depth);
        ++depth;
        level_end = queue.size();
      }
      const Index end = matrix.column_starts[queue[next] + 1];
      for (Index at = matrix.column_starts[queue[next]]; at < end; ++at) {
        if (std::exchange(seen[matrix.rows[at]], 1) == 0) queue.push_back(matrix.rows[at]);
      }
    }
    deepest = std::max(deepest, depth);
  }
  return deepest;
}

template <class Scalar>
Conditioning conditioning_of(const sparse::Matrices<Scalar>& matrices,
                             std::span<const double> coefficients, Index depth) {
  constexpr Index kSampledRows = 2000;
  const Index order = matrices.front()->order;
  const auto diagonal_at = [&](Index row) {
    double sum = 0;
    for (std::size_t j = 0; j < matrices.size(); ++j) {
      sum += coefficients[j] * std::real(entry_at(*matrices[j], row, row));
    }
    return sum;
  };
  std::vector<double> diagonal(order);
  for (Index row = 0; row < order; ++row) diagonal[row] = diagonal_at(row);

  // Constants as given and after scaling to a unit diagonal. The median passes over boundaries.
  std::vector<double> energies[2];
  std::vector<double> sizes;
  for (Index row = 0; row < order; row += (order / kSampledRows) | 1) {
    if (diagonal[row] == 0) continue;
    Scalar plain = 0;
    Scalar scaled = 0;
    for (std::size_t j = 0; j < matrices.size(); ++j) {
      const HermitianMatrix<Scalar>& matrix = *matrices[j];
      for (Index at = matrix.column_starts[row]; at < matrix.column_starts[row + 1]; ++at) {
        const Scalar value = coefficients[j] * matrix.values[at] / diagonal[row];
        const double other = diagonal[matrix.rows[at]];
        plain += value;
        if (other != 0) scaled += value * std::sqrt(std::abs(diagonal[row] / other));
      }
    }
    energies[0].push_back(std::abs(plain));
    energies[1].push_back(std::abs(scaled));
    sizes.push_back(std::abs(diagonal[row]));
  }
  Conditioning result{.depth = depth};
  if (sizes.empty()) return result;
  const auto quantile = [](std::vector<double>& values, std::size_t parts) {
    const auto place = values.begin() + static_cast<Index>(values.size() / parts);
    std::ranges::nth_element(values, place);
    return *place;
  };
  result.smooth_energy = std::min(quantile(energies[0], 2), quantile(energies[1], 2));
  const auto [least, most] = std::ranges::minmax(diagonal);
  result.diagonal_spread = std::max(-least, most) / quantile(sizes, 4);
  return result;
}

PreconditionerKind choose_preconditioner(const Conditioning& conditioning) {
  // Without a preconditioner, the steps grow with the depth and with the root of the spread. A
  // preconditioned step costs about five plain ones.

  constexpr Index kDeepForIncomplete = 1000;
  constexpr double kSmooth = 0.05;
  constexpr double kWideSpread = 25;
  if (conditioning.depth >= kLeastMeshDepth && conditioning.smooth_energy <= kSmooth) {
    return PreconditionerKind::kMultigrid;
  }
  if (conditioning.depth >= kDeepForIncomplete) return PreconditionerKind::kIncomplete;
  return conditioning.diagonal_spread >= kWideSpread ? PreconditionerKind::kDiagonal
                                                     : PreconditionerKind::kNone;
}

template Conditioning conditioning_of(const sparse::Matrices<double>&, std::span<const double>,
                                      Index);
template Conditioning conditioning_of(const sparse::Matrices<Complex>&, std::span<const double>,
                                      Index);
template Index depth_of(const sparse::Matrices<double>&, Context&);
template Index depth_of(const sparse::Matrices<Complex>&, Context&);

}  // namespace plmr
