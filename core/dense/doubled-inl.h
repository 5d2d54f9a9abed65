// Vectors of double-double numbers, and the error-free operations behind them (Dekker, 1971).
#if defined(PLMR_DENSE_DOUBLED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_DOUBLED_INL_H
#undef PLMR_DENSE_DOUBLED_INL_H
#else
#define PLMR_DENSE_DOUBLED_INL_H
#endif

#include <cmath>

#include "core/dense/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

template <class D>
struct Doubled {
  using Words = hn::Vec<D>;

  Words high;
  Words low;

  static HWY_INLINE Doubled zero() { return {hn::Zero(D()), hn::Zero(D())}; }

  static HWY_INLINE Doubled exact_sum(Words a, Words b) {
    const Words sum = a + b;
    const Words b_in_sum = sum - a;
    return {sum, (a - (sum - b_in_sum)) + (b - b_in_sum)};
  }

  static HWY_INLINE Doubled exact_product(Words a, Words b) {
    const Words product = a * b;
#if HWY_NATIVE_FMA
    return {product, hn::MulSub(a, b, product)};
#else
    double lanes[3][hn::MaxLanes(D())];
    hn::StoreU(a, D(), lanes[0]);
    hn::StoreU(b, D(), lanes[1]);
    hn::StoreU(product, D(), lanes[2]);
    for (std::size_t i = 0; i < hn::MaxLanes(D()); ++i) {
      lanes[2][i] = std::fma(lanes[0][i], lanes[1][i], -lanes[2][i]);
    }
    return {product, hn::LoadU(D(), lanes[2])};
#endif
  }

  // The results of these three may have a low word of a few roundings of the operands.
  static HWY_INLINE Doubled product(const Doubled& a, const Doubled& b) {
    const Doubled leading = exact_product(a.high, b.high);
    return {leading.high, hn::MulAdd(a.low, b.high, hn::MulAdd(a.high, b.low, leading.low))};
  }

  HWY_INLINE Doubled plus(const Doubled& other) const {
    const Doubled leading = exact_sum(high, other.high);
    return {leading.high, low + (leading.low + other.low)};
  }

  HWY_INLINE Doubled minus(const Doubled& other) const {
    const Words difference = high - other.high;
    const Words taken = high - difference;
    const Words error = (high - (difference + taken)) + (taken - other.high);
    return {difference, low + (error - other.low)};
  }

  // Brings the low word under the high one's rounding.
  HWY_INLINE Doubled normalized() const {
    const Words sum = high + low;
    return {sum, low - (sum - high)};
  }
};

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
