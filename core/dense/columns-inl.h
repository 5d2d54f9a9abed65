// Loops over single columns.
#if defined(PLMR_DENSE_COLUMNS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_COLUMNS_INL_H
#undef PLMR_DENSE_COLUMNS_INL_H
#else
#define PLMR_DENSE_COLUMNS_INL_H
#endif

#include "core/dense/lanes-inl.h"
#include "core/dense/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

template <class Scalar, bool kAdd>
void scale(Index count, double factor, const Scalar* from, Scalar* to) {
  const auto* source = reinterpret_cast<const double*>(from);
  auto* target = reinterpret_cast<double*>(to);
  const Index size = count * kParts<Scalar>;
  const Vector factors = broadcast(factor);
  for (Index i = 0; i < size; i += kLanes) {
    const Vector values = load(source + i, size - i);
    store(kAdd ? hn::MulAdd(factors, values, load(target + i, size - i)) : factors * values,
          target + i, size - i);
  }
}

template <class Scalar>
void weigh(Index count, const double* weights, const Scalar* from, Scalar* to) {
  const auto* source = reinterpret_cast<const double*>(from);
  auto* target = reinterpret_cast<double*>(to);
  const Index size = count * kParts<Scalar>;
  for (Index i = 0; i < size; i += kLanes) {
    store(load_repeated<kParts<Scalar>>(weights, i, size - i) * load(source + i, size - i),
          target + i, size - i);
  }
}

// Independent sums that hide the latency of an addition.
inline constexpr Index kChains = 4;

template <class Scalar>
void fold(Index count, const double* weights, const Scalar* from, Index folded_count, Scalar* to) {
  const auto* source = reinterpret_cast<const double*>(from);
  auto* target = reinterpret_cast<double*>(to);
  const Index size = count * kParts<Scalar>;
  const Index period = folded_count * kParts<Scalar>;
  const Index whole = size / period * period;
  for (Index offset = 0; offset < period; offset += kChains * kLanes) {
    Vector sums[kChains];
    PLMR_UNROLL for (Index c = 0; c < kChains; ++c) sums[c] = load(target + offset + c * kLanes);
    for (Index start = offset; start < whole; start += period) {
      PLMR_UNROLL for (Index c = 0; c < kChains; ++c) {
        const Index i = start + c * kLanes;
        sums[c] = hn::MulAdd(load_repeated<kParts<Scalar>>(weights, i, size - i), load(source + i),
                             sums[c]);
      }
    }
    PLMR_UNROLL for (Index c = 0; c < kChains; ++c) store(sums[c], target + offset + c * kLanes);
  }
  for (Index i = whole; i < size; i += kLanes) {
    store(hn::MulAdd(load_repeated<kParts<Scalar>>(weights, i, size - i),
                     load(source + i, size - i), load(target + i - whole)),
          target + i - whole);
  }
}

template <class Scalar>
double real_dot(Index count, const Scalar* left, const Scalar* right) {
  const auto* x = reinterpret_cast<const double*>(left);
  const auto* y = reinterpret_cast<const double*>(right);
  const Index size = count * kParts<Scalar>;
  Vector sums[kChains] = {zero(), zero(), zero(), zero()};
  Index i = 0;
  while (i + kChains * kLanes <= size) {
    PLMR_UNROLL for (Vector& sum : sums) {
      sum = hn::MulAdd(load(x + i), load(y + i), sum);
      i += kLanes;
    }
  }
  for (; i < size; i += kLanes) {
    sums[0] = hn::MulAdd(load(x + i, size - i), load(y + i, size - i), sums[0]);
  }
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

template <class Scalar>
double weighted_squares(Index count, const double* weights, const Scalar* values) {
  const auto* x = reinterpret_cast<const double*>(values);
  const Index size = count * kParts<Scalar>;
  Vector sums[kChains] = {zero(), zero(), zero(), zero()};
  for (Index i = 0; i < size;) {
    PLMR_UNROLL for (Vector& sum : sums) {
      if (i >= size) break;
      const Vector entries = load(x + i, size - i);
      sum = hn::MulAdd(load_repeated<kParts<Scalar>>(weights, i, size - i) * entries, entries, sum);
      i += kLanes;
    }
  }
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
