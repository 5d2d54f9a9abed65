// Vectors of doubles, for kernels that are compiled once for each instruction set.
#if defined(PLMR_DENSE_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_LANES_INL_H
#undef PLMR_DENSE_LANES_INL_H
#else
#define PLMR_DENSE_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>

#include "core/dense/block.h"

// Keeps an array of vectors in registers.
#define PLMR_UNROLL _Pragma("GCC unroll 16")

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vector = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr Tag kTag;
inline constexpr Index kLanes = hn::MaxLanes(kTag);
inline constexpr bool kManyRegisters = kLanes == 8;  // 32, not 16
inline constexpr Index kLineDoubles = 8;

// By the stride, so that a thread's range of rows counts as its whole block does.
HWY_INLINE bool exceeds_cache(const View<const double>& block) {
  constexpr Index kCachedDoubles = Index{1} << 20;
  return block.stride * block.cols > kCachedDoubles;
}

HWY_INLINE Vector zero() { return hn::Zero(kTag); }
HWY_INLINE Vector broadcast(double value) { return hn::Set(kTag, value); }
HWY_INLINE Vector load(const double* from) { return hn::LoadU(kTag, from); }
HWY_INLINE void store(Vector vector, double* to) { hn::StoreU(vector, kTag, to); }
HWY_INLINE double sum_lanes(Vector vector) { return hn::GetLane(hn::SumOfLanes(kTag, vector)); }
HWY_INLINE Mask first_lanes(Index count) { return hn::FirstN(kTag, std::min(count, kLanes)); }

// Touches only the lanes of the mask, which are the first ones and at least one; the rest are zero.
HWY_INLINE Vector load_masked(const double* from, Mask mask) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  return hn::MaskedLoad(mask, kTag, from);
#else
  double lanes[kLanes] = {};
  std::copy_n(from, hn::CountTrue(kTag, mask), lanes);
  return load(lanes);
#endif
}

// These two touch only the `left` entries that an array has left.
HWY_INLINE Vector load(const double* from, Index left) {
  if (kLanes == 1 || HWY_LIKELY(left >= kLanes)) return load(from);
  return load_masked(from, first_lanes(left));
}

HWY_INLINE void store(Vector vector, double* to, Index left) {
  if (kLanes == 1 || HWY_LIKELY(left >= kLanes)) return store(vector, to);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  hn::BlendedStore(vector, first_lanes(left), kTag, to);
#else
  double lanes[kLanes];
  store(vector, lanes);
  std::copy_n(lanes, left, to);
#endif
}

// The weights of the doubles from `at` on, where each weight serves `kRepeat` doubles.
template <Index kRepeat>
HWY_INLINE Vector load_repeated(const double* weights, Index at, Index left) {
  if constexpr (kRepeat == 1 || kLanes == 1) {
    return load(weights + at / kRepeat, left);
  } else {
    static constexpr std::int64_t kSources[8] = {0, 0, 1, 1, 2, 2, 3, 3};
    return hn::TableLookupLanes(load(weights + at / 2, left / 2),
                                hn::SetTableIndices(kTag, kSources));
  }
}

#if HWY_TARGET == HWY_SCALAR
// One lane holds no complex number: callers take a plain loop instead.
Vector times_i(Vector pairs);
#else
// Multiplies interleaved complex numbers by the imaginary unit.
HWY_INLINE Vector times_i(Vector pairs) {
  return hn::Xor(hn::Shuffle01(pairs), hn::OddEven(zero(), broadcast(-0.0)));
}

template <class D>
HWY_INLINE auto sum_pairs(D /*tag*/, hn::Vec<D> vector) {
  if constexpr (hn::MaxLanes(D()) == 2) {
    return vector;
  } else {
    const hn::Half<D> half;
    return sum_pairs(half, hn::LowerHalf(half, vector) + hn::UpperHalf(half, vector));
  }
}
#endif

// Adds the sums of two vectors' lanes to two neighbours, in half the steps of two sums.
HWY_INLINE void add_lane_sums(Vector first, Vector second, double* to) {
#if HWY_TARGET == HWY_SCALAR
  to[0] += sum_lanes(first);
  to[1] += sum_lanes(second);
#else
  const hn::Full128<double> pair;
  const Vector mixed =
      hn::InterleaveLower(kTag, first, second) + hn::InterleaveUpper(kTag, first, second);
  hn::StoreU(hn::LoadU(pair, to) + sum_pairs(kTag, mixed), pair, to);
#endif
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
