// Vectors of real or complex numbers. Real and imaginary parts lie in separate vectors, so that
// one loop serves both kinds and needs no shuffles.
#if defined(PLMR_SPARSE_PACK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_PACK_INL_H
#undef PLMR_SPARSE_PACK_INL_H
#else
#define PLMR_SPARSE_PACK_INL_H
#endif

#include <hwy/highway.h>

#include <type_traits>

#include "core/dense/doubled-inl.h"
#include "core/dense/lanes-inl.h"
#include "core/factor/double_double.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using plmr::HWY_NAMESPACE::Doubled;
using plmr::HWY_NAMESPACE::kLanes;
using plmr::HWY_NAMESPACE::kManyRegisters;
using plmr::HWY_NAMESPACE::kTag;
using plmr::HWY_NAMESPACE::load;
using plmr::HWY_NAMESPACE::load_repeated;
using plmr::HWY_NAMESPACE::store;
using plmr::HWY_NAMESPACE::Tag;
using plmr::HWY_NAMESPACE::Vector;

template <class Word>
inline constexpr Index kLanesOf = hn::MaxLanes(hn::ScalableTag<Word>());

template <class Word>
constexpr Index vector_floor(Index row) {
  return row & -kLanesOf<Word>;
}
template <class Word>
constexpr Index vector_ceiling(Index row) {
  return vector_floor<Word>(row + kLanesOf<Word> - 1);
}

// A vector of real numbers of one word each.
template <class D>
struct PlainReals {
  using Word = hn::TFromD<D>;

  hn::Vec<D> high;

  static HWY_INLINE PlainReals zero() { return {hn::Zero(D())}; }
  static HWY_INLINE PlainReals load(const Word* from, Index) { return {hn::LoadU(D(), from)}; }
  static HWY_INLINE PlainReals broadcast(const Word* from, Index) { return {hn::Set(D(), *from)}; }
  HWY_INLINE void store(Word* to, Index) const { hn::StoreU(high, D(), to); }
  HWY_INLINE void normalize() {}
  HWY_INLINE void clear(hn::Mask<D> lanes) { high = hn::IfThenZeroElse(lanes, high); }
  HWY_INLINE void add(const PlainReals& other) { high += other.high; }
  HWY_INLINE void multiply(const PlainReals& other) { high *= other.high; }
  HWY_INLINE void add_product(const PlainReals& a, const PlainReals& b) {
    high = hn::MulAdd(a.high, b.high, high);
  }
  HWY_INLINE void subtract_product(const PlainReals& a, const PlainReals& b) {
    high = hn::NegMulAdd(a.high, b.high, high);
  }
};

// The same of two words, which lie `gap` apart. They are normalized only on the way to memory.
template <class D>
struct DoubledReals : Doubled<D> {
  using Base = Doubled<D>;

  static HWY_INLINE DoubledReals zero() { return {Base::zero()}; }
  static HWY_INLINE DoubledReals load(const double* from, Index gap) {
    return {{hn::LoadU(D(), from), hn::LoadU(D(), from + gap)}};
  }
  static HWY_INLINE DoubledReals broadcast(const double* from, Index gap) {
    return {{hn::Set(D(), from[0]), hn::Set(D(), from[gap])}};
  }
  HWY_INLINE void store(double* to, Index gap) const {
    const Base words = this->normalized();
    hn::StoreU(words.high, D(), to);
    hn::StoreU(words.low, D(), to + gap);
  }
  HWY_INLINE void normalize() { *this = {this->normalized()}; }
  HWY_INLINE void clear(hn::Mask<D> lanes) {
    *this = {{hn::IfThenZeroElse(lanes, this->high), hn::IfThenZeroElse(lanes, this->low)}};
  }
  HWY_INLINE void add(const DoubledReals& other) { *this = {this->plus(other)}; }
  HWY_INLINE void multiply(const DoubledReals& other) { *this = {Base::product(*this, other)}; }
  HWY_INLINE void add_product(const DoubledReals& a, const DoubledReals& b) {
    *this = {this->plus(Base::product(a, b))};
  }
  HWY_INLINE void subtract_product(const DoubledReals& a, const DoubledReals& b) {
    *this = {this->minus(Base::product(a, b))};
  }
};

template <class Value, class D = Tag>
struct Pack {
  using Word = hn::TFromD<D>;
  using Reals = std::conditional_t<kIsExtended<Value>, DoubledReals<D>, PlainReals<D>>;
  static constexpr bool kComplex = kIsComplex<Value>;
  static constexpr Index kWords = kParts<RealOf<Value>>;

  Reals re;
  Reals im;  // never read if real

  static HWY_INLINE Pack zero() { return {Reals::zero(), Reals::zero()}; }

  // The words lie as read_value() takes them.
  static HWY_INLINE Pack load(const Word* from, Index gap) {
    return {Reals::load(from, gap),
            kComplex ? Reals::load(from + kWords * gap, gap) : Reals::zero()};
  }

  static HWY_INLINE Pack broadcast(const Word* from, Index gap) {
    return {Reals::broadcast(from, gap),
            kComplex ? Reals::broadcast(from + kWords * gap, gap) : Reals::zero()};
  }

  static HWY_INLINE Pack broadcast(const Value& value) {
    Word words[2 * kWords] = {};
    write_value(value, words, 1);
    return broadcast(words, 1);
  }

  HWY_INLINE void store(Word* to, Index gap) const {
    re.store(to, gap);
    if constexpr (kComplex) im.store(to + kWords * gap, gap);
  }

  HWY_INLINE void normalize() {
    re.normalize();
    im.normalize();
  }

  HWY_INLINE void add(const Pack& other) {
    re.add(other.re);
    im.add(other.im);
  }

  HWY_INLINE Pack times(RealOf<Value> factor) const {
    const Reals factors = Pack<RealOf<Value>, D>::broadcast(factor).re;
    Pack product = *this;
    product.re.multiply(factors);
    product.im.multiply(factors);
    return product;
  }

  HWY_INLINE void clear_first(Index count) {
    const auto first = hn::FirstN(D(), count);
    re.clear(first);
    im.clear(first);
  }

  // As size_of().
  HWY_INLINE hn::Vec<D> sizes() const {
    return kComplex ? hn::Max(hn::Abs(re.high), hn::Abs(im.high)) : hn::Abs(re.high);
  }

  HWY_INLINE hn::Vec<D> squares() const {
    return kComplex ? hn::MulAdd(im.high, im.high, re.high * re.high) : re.high * re.high;
  }

  // this -= left right
  HWY_INLINE void subtract_product(const Pack& left, const Pack& right) {
    re.subtract_product(left.re, right.re);
    if constexpr (kComplex) {
      re.add_product(left.im, right.im);
      im.subtract_product(left.im, right.re);
      im.subtract_product(left.re, right.im);
    }
  }

  // this -= left conj(right)
  HWY_INLINE void subtract_conjugate_product(const Pack& left, const Pack& right) {
    re.subtract_product(left.re, right.re);
    if constexpr (kComplex) {
      re.subtract_product(left.im, right.im);
      im.subtract_product(left.im, right.re);
      im.add_product(left.re, right.im);
    }
  }
};

template <class V>
HWY_INLINE double largest_lane(V vector) {
  return hn::GetLane(hn::MaxOfLanes(hn::DFromV<V>(), vector));
}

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
