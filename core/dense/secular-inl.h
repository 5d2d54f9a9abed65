// The eigenproblem of diag(d) + rho z z^T, by the secular equation
//   f(x) = 1 / rho + sum of z_j^2 / (d_j - x) = 0,
// with one root in each lane.
#if defined(PLMR_DENSE_SECULAR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_SECULAR_INL_H
#undef PLMR_DENSE_SECULAR_INL_H
#else
#define PLMR_DENSE_SECULAR_INL_H
#endif

#include <cmath>

#include "core/dense/lanes-inl.h"
#include "core/dense/primitives.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// The sum of the terms, and the slopes of those whose poles lie below and above the place.
struct SecularSums {
  Vector value;
  Vector slope_below;
  Vector slope_above;
};

// For the roots from `first` on, at origins + offsets: the distance to a near pole keeps all
// digits.
HWY_INLINE SecularSums secular_sums(const RankOneUpdate& update, Index first, Vector origins,
                                    Vector offsets) {
  SecularSums sums{broadcast(1 / update.rho), zero(), zero()};
  const auto add_term = [&](Index j, Vector & value) HWY_ATTR __attribute__((always_inline)) {
    const Vector z = broadcast(update.z[j]);
    const Vector ratio = z / ((broadcast(update.poles[j]) - origins) - offsets);
    value = hn::MulAdd(z, ratio, value);
    return ratio;
  };
  // Both sums run towards the root, from their small terms to their large ones.
  Vector above = zero();
  const Index last = std::min(first + kLanes, update.count) - 1;
  for (Index j = update.count - 1; j > last; --j) {
    const Vector ratio = add_term(j, above);
    sums.slope_above = hn::MulAdd(ratio, ratio, sums.slope_above);
  }
  for (Index j = 0; j <= first; ++j) {
    const Vector ratio = add_term(j, sums.value);
    sums.slope_below = hn::MulAdd(ratio, ratio, sums.slope_below);
  }
  for (Index j = first + 1; j <= last; ++j) {
    const Vector ratio = add_term(j, sums.value);
    const Mask is_above = first_lanes(j - first);
    sums.slope_above += hn::IfThenElseZero(is_above, ratio * ratio);
    sums.slope_below += hn::IfThenZeroElse(is_above, ratio * ratio);
  }
  sums.value += above;
  return sums;
}

// The root between 0 and gap of c - near / x + far / (gap - x).
HWY_INLINE Vector two_pole_root(Vector c, Vector near, Vector far, Vector gap) {
  const Vector leading = c * gap;
  const Vector middle = leading + near + far;
  const Vector skew = leading - near + far;
  const Vector root = hn::Sqrt(hn::MulAdd(skew, skew, broadcast(4) * near * far));
  const Mask positive = middle > zero();
  return gap * hn::IfThenElse(positive, near + near, middle - root) /
         hn::IfThenElse(positive, middle + root, leading + leading);
}

// Li's "middle way" (LAPACK Working Note 89): the terms on each side are matched in value and slope
// by one pole and a constant. Bisection takes over whenever that leaves the bracket.
HWY_INLINE void secular_lanes(const RankOneUpdate& update, Index first, double* origins_out,
                              double* offsets_out) {
  // No pole is nearer than the origin, so a relative step of s leaves a relative residual of s^2.
  constexpr double kLastStep = 1e-8;
  constexpr int kMostSteps = 400;  // bisection alone would get there
  const Index count = update.count - first;
  const Mask has_next = hn::FirstN(kTag, std::min(count - 1, kLanes));
  const Vector left = load(update.poles + first);
  const Vector right = load(update.poles + first + 1);
  const Vector left_weight = load(update.z + first) * load(update.z + first);
  const Vector right_weight =
      hn::IfThenElseZero(has_next, load(update.z + first + 1) * load(update.z + first + 1));
  // The last root is at most rho above its pole.
  const Vector width = hn::IfThenElse(has_next, right - left, broadcast(2.5 * update.rho));
  const Vector half = width * broadcast(0.5);

  const Vector at_middle = secular_sums(update, first, left, half).value;
  const Mask from_right = hn::And(has_next, at_middle < zero());
  const Vector origins = hn::IfThenElse(from_right, right, left);
  const Vector gap = hn::IfThenElse(from_right, hn::Neg(width), width);
  Vector low = hn::IfThenElseZero(from_right, hn::Neg(half));
  Vector high = hn::IfThenZeroElse(from_right, half);
  const auto inside = [&](Vector place) HWY_ATTR {
    return hn::IfThenElse(hn::And(place > low, place < high), place, (low + high) * broadcast(0.5));
  };
  Vector offsets =
      inside(two_pole_root(at_middle + (left_weight - right_weight) / half,
                           hn::IfThenElse(from_right, right_weight, left_weight),
                           hn::IfThenElse(from_right, left_weight, right_weight), gap));

  Mask open = first_lanes(count);
  for (int step = 0; step < kMostSteps && !hn::AllFalse(kTag, open); ++step) {
    const SecularSums sums = secular_sums(update, first, origins, offsets);
    const Mask root_is_above = sums.value < zero();
    low = hn::IfThenElse(root_is_above, offsets, low);
    high = hn::IfThenElse(root_is_above, high, offsets);
    const Vector near = hn::IfThenElse(from_right, sums.slope_above, sums.slope_below) * offsets;
    const Vector far =
        hn::IfThenElse(from_right, sums.slope_below, sums.slope_above) * (gap - offsets);
    const Vector next =
        two_pole_root(sums.value + near - far, near * offsets, far * (gap - offsets), gap);
    const Mask arrived = hn::Abs(next - offsets) <= broadcast(kLastStep) * hn::Abs(offsets);
    const Mask cornered = high - low <= broadcast(2 * kEpsilon) * hn::Abs(offsets);
    offsets = hn::IfThenElse(open, hn::IfThenElse(arrived, next, inside(next)), offsets);
    open = hn::AndNot(hn::Or(arrived, cornered), open);
  }
  store(origins, origins_out + first);
  store(offsets, offsets_out + first);
}

inline void secular_roots(const RankOneUpdate& update, double* origins, double* offsets) {
  for (Index first = 0; first < update.count; first += kLanes) {
    secular_lanes(update, first, origins, offsets);
  }
}

// Gu and Eisenstat (1995): the vectors are orthogonal if they come from the z for which the
// computed roots are exact, which Loewner's formula gives up to a common factor.
inline void secular_vectors(const RankOneUpdate& shuffled, const double* sorted_poles,
                            const double* origins, const double* offsets, View<double> vectors) {
  const Index count = shuffled.count;
  for (Index j = 0; j < count; j += kLanes) {
    const Vector poles = load(shuffled.poles + j);
    Vector product = broadcast(1);
    for (Index i = 0; i < count; ++i) {
      const Vector to_root = (poles - broadcast(origins[i])) - broadcast(offsets[i]);
      const Vector to_pole = poles - broadcast(sorted_poles[i]);
      product *= to_root / hn::IfThenElse(to_pole == zero(), broadcast(shuffled.rho), to_pole);
    }
    const Vector z = hn::CopySign(hn::Sqrt(hn::Abs(product)), load(shuffled.z + j));
    const Mask real_rows = first_lanes(count - j);
    for (Index i = 0; i < count; ++i) {
      const Vector to_root = (poles - broadcast(origins[i])) - broadcast(offsets[i]);
      store(hn::IfThenElseZero(real_rows, z / to_root), &vectors(j, i));
    }
  }
  for (Index i = 0; i < count; ++i) {
    double* column = vectors.column(i);
    Vector squares = zero();
    for (Index j = 0; j < count; j += kLanes) {
      squares = hn::MulAdd(load(column + j), load(column + j), squares);
    }
    const Vector scale = broadcast(1 / std::sqrt(sum_lanes(squares)));
    for (Index j = 0; j < count; j += kLanes) store(load(column + j) * scale, column + j);
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
