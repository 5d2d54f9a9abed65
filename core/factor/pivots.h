#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "core/factor/analysis.h"
#include "core/scalar.h"

namespace plmr::sparse {

// No entry of L exceeds the inverse of the threshold. The usual one delays few pivots; the cautious
// one is the largest with which a root is sure to find a pivot.
inline constexpr double kUsualThreshold = 0.02;
inline constexpr double kCautiousThreshold = 0.2;

// A pivot is rounding noise if it is at most this share of the magnitudes that were added to it.
inline constexpr double kPivotNoise = 8 * kEpsilon;

// The Hermitian matrix [first, conj(coupling); coupling, second].
template <class Scalar>
struct TwoByTwo {
  double first = 0;
  double second = 0;
  Scalar coupling = 0;

  // None if the determinant cancels, so that the block may be singular, or if there is no coupling.
  std::optional<TwoByTwo> inverse() const {
    const double size = std::abs(coupling);
    const double product = (first / size) * (second / size);
    if (!(std::abs(product - 1) >= std::max(std::abs(product), 1.0) / 2)) return std::nullopt;
    const double factor = 1 / ((product - 1) * size);
    if (!std::isnormal(factor)) return std::nullopt;
    return TwoByTwo{second / size * factor, first / size * factor, -coupling / size * factor};
  }

  int negative_eigenvalues() const {
    const double size = std::abs(coupling);
    if ((first / size) * (second / size) < 1) return 1;
    return first < 0 ? 2 : 0;
  }

  // The same eigenvectors with the moduli of the eigenvalues: (M^2 + |det M| I) / trace |M|.
  TwoByTwo absolute() const {
    const double size = std::max({std::abs(first), std::abs(second), std::abs(coupling)});
    const double a = first / size;
    const double c = second / size;
    const double b_squared = std::norm(coupling / size);
    const double shift = b_squared + std::abs(a * c - b_squared);
    const double trace = std::sqrt(a * a + c * c + 2 * shift);
    return {(a * a + shift) / trace * size, (c * c + shift) / trace * size,
            coupling * ((a + c) / trace)};
  }

  // Of an inverse pivot: the largest entry of L that columns with these largest entries can give.
  double largest_multiplier(double in_first, double in_second) const {
    const double size = std::abs(coupling);
    return std::max(std::abs(first) * in_first + size * in_second,
                    size * in_first + std::abs(second) * in_second);
  }
};

// The inverse of the block diagonal factor D, indexed by variable.
template <class Scalar>
struct Pivots {
  struct Pair {
    int first = 0;
    int second = 0;
    TwoByTwo<Scalar> inverse;
  };

  std::vector<double> inverses;  // zero for a zero pivot, one for a member of a pair
  std::vector<Pair> pairs;
  Inertia inertia;
  double growth = 0;  // about the largest entry of |L| |D| |L*|

  void reset(Index order) {
    inverses.resize(order);
    pairs.clear();
    inertia = {};
    growth = 0;
  }

  void add_zero(int variable) {
    inverses[variable] = 0;
    ++inertia.zero;
  }

  void add_single(int variable, double inverse) {
    inverses[variable] = inverse;
    inertia.negative += inverse < 0 ? 1 : 0;
    inertia.positive += inverse < 0 ? 0 : 1;
  }

  void add_pair(int first, int second, const TwoByTwo<Scalar>& inverse) {
    inverses[first] = 1;
    inverses[second] = 1;
    pairs.push_back({first, second, inverse});
    const int negative = inverse.negative_eigenvalues();
    inertia.negative += negative;
    inertia.positive += 2 - negative;
  }
};

}  // namespace plmr::sparse
