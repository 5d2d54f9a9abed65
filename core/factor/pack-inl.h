// Vectors of real or complex numbers. Real and imaginary parts lie in separate vectors, so that
// one loop serves both kinds and needs no shuffles.
#if defined(PLMR_SPARSE_PACK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_PACK_INL_H
#undef PLMR_SPARSE_PACK_INL_H
#else
#define PLMR_SPARSE_PACK_INL_H
#endif

#include <hwy/highway.h>

#include <complex>

#include "core/dense/lanes-inl.h"
#include "core/dense/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using plmr::HWY_NAMESPACE::kLanes;
using plmr::HWY_NAMESPACE::kManyRegisters;
using plmr::HWY_NAMESPACE::kTag;
using plmr::HWY_NAMESPACE::load;
using plmr::HWY_NAMESPACE::load_repeated;
using plmr::HWY_NAMESPACE::store;
using plmr::HWY_NAMESPACE::Tag;
using plmr::HWY_NAMESPACE::Vector;

constexpr Index vector_floor(Index row) { return row & -kLanes; }
constexpr Index vector_ceiling(Index row) { return vector_floor(row + kLanes - 1); }

template <class Scalar, class D = Tag>
struct Pack {
  using Real = hn::TFromD<D>;
  static constexpr bool kComplex = kIsComplex<Scalar>;

  hn::Vec<D> re;
  hn::Vec<D> im;  // never read if real

  static HWY_INLINE Pack zero() { return {hn::Zero(D()), hn::Zero(D())}; }

  // The imaginary parts lie `gap` after the real ones.
  static HWY_INLINE Pack load(const Real* from, Index gap) {
    return {hn::LoadU(D(), from), kComplex ? hn::LoadU(D(), from + gap) : hn::Zero(D())};
  }

  static HWY_INLINE Pack broadcast(const Real* from, Index gap) {
    return {hn::Set(D(), from[0]), hn::Set(D(), kComplex ? from[gap] : 0)};
  }

  static HWY_INLINE Pack broadcast(Scalar value) {
    return {hn::Set(D(), static_cast<Real>(std::real(value))),
            hn::Set(D(), static_cast<Real>(std::imag(value)))};
  }

  HWY_INLINE void store(Real* to, Index gap) const {
    hn::StoreU(re, D(), to);
    if constexpr (kComplex) hn::StoreU(im, D(), to + gap);
  }

  HWY_INLINE Pack times(double factor) const {
    const auto factors = hn::Set(D(), static_cast<Real>(factor));
    return {re * factors, im * factors};
  }

  HWY_INLINE Pack without_first(Index count) const {
    const auto first = hn::FirstN(D(), count);
    return {hn::IfThenZeroElse(first, re), hn::IfThenZeroElse(first, im)};
  }

  // As size_of().
  HWY_INLINE hn::Vec<D> sizes() const {
    return kComplex ? hn::Max(hn::Abs(re), hn::Abs(im)) : hn::Abs(re);
  }

  HWY_INLINE hn::Vec<D> squares() const { return kComplex ? hn::MulAdd(im, im, re * re) : re * re; }

  // this -= left right
  HWY_INLINE void subtract_product(const Pack& left, const Pack& right) {
    re = hn::NegMulAdd(left.re, right.re, re);
    if constexpr (kComplex) {
      re = hn::MulAdd(left.im, right.im, re);
      im = hn::NegMulAdd(left.re, right.im, hn::NegMulAdd(left.im, right.re, im));
    }
  }

  // this -= left conj(right)
  HWY_INLINE void subtract_conjugate_product(const Pack& left, const Pack& right) {
    re = hn::NegMulAdd(left.re, right.re, re);
    if constexpr (kComplex) {
      re = hn::NegMulAdd(left.im, right.im, re);
      im = hn::MulAdd(left.re, right.im, hn::NegMulAdd(left.im, right.re, im));
    }
  }
};

HWY_INLINE double largest_lane(Vector vector) { return hn::GetLane(hn::MaxOfLanes(kTag, vector)); }

// Transposes as many vectors as each has lanes.
template <class D>
HWY_INLINE void transpose([[maybe_unused]] D tag, [[maybe_unused]] hn::Vec<D>* vectors) {
#if HWY_TARGET != HWY_SCALAR
  constexpr Index kCount = hn::MaxLanes(D());
  constexpr int kRounds = hwy::CeilLog2(kCount);
  PLMR_UNROLL
  for (int round = 0; round < kRounds; ++round) {
    hn::Vec<D> dealt[kCount];
    PLMR_UNROLL
    for (Index i = 0; i < kCount / 2; ++i) {
      dealt[i] = hn::ConcatEven(tag, vectors[2 * i + 1], vectors[2 * i]);
      dealt[kCount / 2 + i] = hn::ConcatOdd(tag, vectors[2 * i + 1], vectors[2 * i]);
    }
    PLMR_UNROLL
    for (Index i = 0; i < kCount; ++i) vectors[i] = dealt[i];
  }
#endif
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
