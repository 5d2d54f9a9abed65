#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/factor/analysis.h"
#include "core/factor/double_double.h"

namespace plmr::sparse {

// A pivot that gives no larger entry of L always passes. A root is sure to have one.
inline constexpr double kSafeMultiplier = 5;

// A pivot is rounding noise if it is at most this share of the magnitudes that were added to it.
inline constexpr double kPivotNoise = 8 * kEpsilon;
template <class Value, class Word>
inline constexpr double kPivotNoiseIn = 8 * std::numeric_limits<Word>::epsilon() *
                                        (kIsExtended<Value> ? kEpsilon : 1);

// The Hermitian matrix [first, conj(coupling); coupling, second].
template <class Value>
struct TwoByTwo {
  RealOf<Value> first = 0;
  RealOf<Value> second = 0;
  Value coupling = {};

  TwoByTwo<ScalarOf<Value>> rounded() const {
    return {leading(first), leading(second), leading(coupling)};
  }

  // None if the determinant cancels, so that the block may be singular, or if there is no coupling.
  std::optional<TwoByTwo> inverse() const {
    const double size = std::abs(leading(coupling));
    const double product = (leading(first) / size) * (leading(second) / size);
    if (!(std::abs(product - 1) >= std::max(std::abs(product), 1.0) / 2)) return std::nullopt;
    const double factor = 1 / ((product - 1) * size);
    if (!std::isnormal(factor)) return std::nullopt;
    if constexpr (kIsExtended<Value>) {
      const DoubleDouble unit = std::ldexp(1.0, -std::ilogb(size));
      const TwoByTwo scaled = {first * unit, second * unit, coupling * unit};
      const DoubleDouble exact = unit / (scaled.first * scaled.second -
                                         real_part(scaled.coupling * conjugate(scaled.coupling)));
      return TwoByTwo{scaled.second * exact, scaled.first * exact, -scaled.coupling * exact};
    } else {
      return TwoByTwo{second / size * factor, first / size * factor, -coupling / size * factor};
    }
  }

  // This and the rest are for a rounded block.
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
template <class Value>
struct Pivots {
  struct Pair {
    int first = 0;
    int second = 0;
    TwoByTwo<Value> inverse;
  };

  std::span<RealOf<Value>> inverses;  // zero for a zero pivot, one for a member of a pair
  std::vector<Pair> pairs;
  Inertia inertia;
  double growth = 0;  // about the largest entry of |L| |D| |L*|

  // Takes in the pivots of other variables, which have the same `inverses`.
  void include(const Pivots& other) {
    pairs.insert(pairs.end(), other.pairs.begin(), other.pairs.end());
    inertia.negative += other.inertia.negative;
    inertia.zero += other.inertia.zero;
    inertia.positive += other.inertia.positive;
    growth = std::max(growth, other.growth);
  }

  void add_zero(int variable) {
    inverses[variable] = 0;
    ++inertia.zero;
  }

  void add_single(int variable, RealOf<Value> inverse) {
    inverses[variable] = inverse;
    inertia.negative += leading(inverse) < 0 ? 1 : 0;
    inertia.positive += leading(inverse) < 0 ? 0 : 1;
  }

  void add_pair(int first, int second, const TwoByTwo<Value>& inverse) {
    inverses[first] = 1;
    inverses[second] = 1;
    pairs.push_back({first, second, inverse});
    const int negative = inverse.rounded().negative_eigenvalues();
    inertia.negative += negative;
    inertia.positive += 2 - negative;
  }
};

}  // namespace plmr::sparse
