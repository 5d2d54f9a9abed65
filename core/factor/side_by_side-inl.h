// Moving a block between its columns and the form that sweeps want: a vector for each variable,
// with one lane for each column.
#if defined(PLMR_SPARSE_SIDE_BY_SIDE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_SIDE_BY_SIDE_INL_H
#undef PLMR_SPARSE_SIDE_BY_SIDE_INL_H
#else
#define PLMR_SPARSE_SIDE_BY_SIDE_INL_H
#endif

#include <hwy/cache_control.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "core/factor/pack-inl.h"
#include "core/factor/scaling.h"
#include "core/factor/triangular_factor.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// The power of two that brings the largest scaled entry of a column near one.
template <class Scalar>
double unit_factor(const Scalar* column, const double* scaling, Index rows) {
  const auto* const parts = reinterpret_cast<const double*>(column);
  const Index count = rows * kParts<Scalar>;
  Vector sizes = hn::Zero(kTag);
  for (Index i = 0; i < count; i += kLanes) {
    const Vector weights = load_repeated<kParts<Scalar>>(scaling, i, count - i);
    sizes = hn::Max(sizes, hn::Abs(load(parts + i, count - i) * weights));
  }
  const double largest = largest_lane(sizes);
  return std::isnormal(largest) ? std::ldexp(1.0, -std::min(std::ilogb(largest), 1000)) : 1;
}

template <class Value, class D>
class SideBySide {
 public:
  using Scalar = ScalarOf<Value>;
  using Real = hn::TFromD<D>;
  static constexpr Index kColumns = hn::MaxLanes(D());

  SideBySide(const TriangularFactor<Value>& factor, View<Scalar> block, Index row_length)
      : variables_(factor.variable_of_row.data()),
        scaling_(factor.scaling.data()),
        block_(block),
        row_length_(row_length) {
    for (Index k = 0; k < block.cols; ++k) {
      units_[k] = kSingle ? unit_factor(block.column(k), scaling_, block.rows) : 1;
    }
  }

  // These two move the block's rows from `begin` to `end`.
  void gather(Index begin, Index end, Real* rows) const {
    alignas(64) Real tile[kColumns][kTile] = {};
    for (Index top = begin * kParts<Scalar>; top < end * kParts<Scalar>; top += kTile) {
      const Index count = std::min(kTile, end * kParts<Scalar> - top);
      prefetch_tile(top / kParts<Scalar> + kTile / kParts<Scalar>, end, rows);
      for (Index k = 0; k < block_.cols; ++k) read_tile(k, top, count, tile[k]);
      for (Index first = 0; first < count; first += kColumns) {
        hn::Vec<D> vectors[kColumns];
        PLMR_UNROLL
        for (Index k = 0; k < kColumns; ++k) vectors[k] = hn::Load(D(), &tile[k][first]);
        transpose(D(), vectors);
        PLMR_UNROLL
        for (Index i = 0; i < kColumns; ++i) {
          if (first + i >= count) break;
          Real* const to = rows + place_of(top + first + i);
          hn::Store(vectors[i], D(), to);
          if constexpr (kIsExtended<Value>) hn::Store(hn::Zero(D()), D(), to + kColumns);
        }
      }
    }
  }

  void scatter(Index begin, Index end, const Real* rows) const {
    alignas(64) Real tile[kColumns][kTile] = {};
    for (Index top = begin * kParts<Scalar>; top < end * kParts<Scalar>; top += kTile) {
      const Index count = std::min(kTile, end * kParts<Scalar> - top);
      prefetch_tile(top / kParts<Scalar> + kTile / kParts<Scalar>, end, rows);
      for (Index first = 0; first < count; first += kColumns) {
        hn::Vec<D> vectors[kColumns];
        PLMR_UNROLL
        for (Index i = 0; i < kColumns; ++i) {
          vectors[i] = hn::Load(D(), rows + place_of(top + std::min(first + i, count - 1)));
        }
        transpose(D(), vectors);
        PLMR_UNROLL
        for (Index k = 0; k < kColumns; ++k) hn::Store(vectors[k], D(), &tile[k][first]);
      }
      for (Index k = 0; k < block_.cols; ++k) write_tile(k, top, count, tile[k]);
    }
  }

 private:
  static constexpr bool kSingle = std::is_same_v<Real, float>;
  static constexpr Index kTile = 128;  // real numbers of each column that move at a time
  using Narrow = hn::Rebind<Real, Tag>;

  // A complex column counts as a real one of twice the length.
  double* column(Index k) const { return reinterpret_cast<double*>(block_.column(k)); }
  Index place_of(std::size_t real) const {
    return variables_[real / kParts<Scalar>] * row_length_ +
           real % kParts<Scalar> * kParts<RealOf<Value>> * kColumns;
  }

  // The order of elimination scatters neighbouring rows all over memory.
  HWY_INLINE void prefetch_tile(Index first, Index end, const Real* rows) const {
    end = std::min(end, first + kTile / kParts<Scalar>);
    for (Index row = first; row < end; ++row) hwy::Prefetch(rows + variables_[row] * row_length_);
  }

  HWY_INLINE Vector scaling_at(Index real, Index left) const {
    return load_repeated<kParts<Scalar>>(scaling_, real, left);
  }

  HWY_INLINE void read_tile(Index k, Index top, Index count, Real* tile) const {
    const double* const from = column(k) + top;
    const Vector unit = hn::Set(kTag, units_[k]);
    for (Index i = 0; i < count; i += kLanes) {
      const Vector values = load(from + i, count - i) * scaling_at(top + i, count - i) * unit;
      if constexpr (kSingle) {
        hn::Store(hn::DemoteTo(Narrow(), values), Narrow(), tile + i);
      } else {
        hn::Store(values, kTag, tile + i);
      }
    }
  }

  HWY_INLINE void write_tile(Index k, Index top, Index count, const Real* tile) const {
    double* const to = column(k) + top;
    const Vector unit = hn::Set(kTag, 1 / units_[k]);
    for (Index i = 0; i < count; i += kLanes) {
      Vector values;
      if constexpr (kSingle) {
        values = hn::PromoteTo(kTag, hn::Load(Narrow(), tile + i));
      } else {
        values = hn::Load(kTag, tile + i);
      }
      store(values * unit * scaling_at(top + i, count - i), to + i, count - i);
    }
  }

  double units_[kColumns] = {};
  const int* variables_;
  const double* scaling_;
  View<Scalar> block_;
  Index row_length_;
};

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
