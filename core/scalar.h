#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace plmr {

using Index = std::int64_t;
using Complex = std::complex<double>;

// Templates on `Scalar` are instantiated for double and Complex in the .cc files.
template <class Scalar>
inline constexpr bool kIsComplex = !std::is_floating_point_v<Scalar>;

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// std::conj would turn a real number into a complex one.
template <class Scalar>
Scalar conjugate(Scalar value) {
  if constexpr (kIsComplex<Scalar>) {
    return std::conj(value);
  } else {
    return value;
  }
}

// A closed interval of the real line.
struct Interval {
  double low = 0;
  double high = 0;
};

}  // namespace plmr
