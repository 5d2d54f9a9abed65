// The matrix product that brings the rest of a front up to date.
#if defined(PLMR_SPARSE_UPDATE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_UPDATE_INL_H
#undef PLMR_SPARSE_UPDATE_INL_H
#else
#define PLMR_SPARSE_UPDATE_INL_H
#endif

#include <hwy/cache_control.h>

#include <algorithm>

#include "core/context.h"
#include "core/factor/front.h"
#include "core/factor/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

// A tile and its operands fill the registers.
template <class Scalar>
inline constexpr Index kTileVectors = kIsComplex<Scalar> ? 2 : 3;
template <class Scalar>
inline constexpr Index kTileColumns = (kManyRegisters ? 8 : 4) / kParts<Scalar>;
template <class Scalar>
inline constexpr Index kTileRows = kTileVectors<Scalar>* kLanes;

// tile -= left right*, over `depth` columns of both.
template <class Scalar, Index kVectors>
HWY_INLINE void update_tile(const double* left, Index left_stride, const double* right, Index depth,
                            double* tile, Index stride) {
  constexpr Index kColumns = kTileColumns<Scalar>;
  Pack<Scalar> sums[kColumns][kVectors];
  PLMR_UNROLL
  for (Index j = 0; j < kColumns; ++j) {
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i) {
      sums[j][i] = Pack<Scalar>::load(tile + j * kParts<Scalar> * stride + i * kLanes, stride);
    }
  }
  do {
    Pack<Scalar> rows[kVectors];
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i)
      rows[i] = Pack<Scalar>::load(left + i * kLanes, left_stride);
    PLMR_UNROLL
    for (Index j = 0; j < kColumns; ++j) {
      const auto factor = Pack<Scalar>::broadcast(right + j, stride);
      PLMR_UNROLL
      for (Index i = 0; i < kVectors; ++i) sums[j][i].subtract_conjugate_product(rows[i], factor);
    }
    left += kParts<Scalar> * left_stride;
    right += kParts<Scalar> * stride;
  } while (--depth > 0);
  PLMR_UNROLL
  for (Index j = 0; j < kColumns; ++j) {
    PLMR_UNROLL
    for (Index i = 0; i < kVectors; ++i) {
      sums[j][i].store(tile + j * kParts<Scalar> * stride + i * kLanes, stride);
    }
  }
}

template <class Scalar>
HWY_NOINLINE void update_rows(Index rows, const double* left, Index left_stride,
                              const double* right, Index depth, double* tile, Index stride) {
  if (rows >= kTileRows<Scalar>) {
    update_tile<Scalar, kTileVectors<Scalar>>(left, left_stride, right, depth, tile, stride);
  } else if (rows == kLanes) {
    update_tile<Scalar, 1>(left, left_stride, right, depth, tile, stride);
  } else {
    update_tile<Scalar, 2>(left, left_stride, right, depth, tile, stride);
  }
}

// Copies rows of L into strips as high as a tile, each of them contiguous.
template <class Scalar>
void pack_strips(const Front<Scalar>& front, Index first, Index depth, Index top, Index bottom) {
  constexpr Index kRows = kTileRows<Scalar>;
  const Index real_columns = depth * kParts<Scalar>;
  for (Index column = 0; column < real_columns; ++column) {
    const double* from = front.column(first) + column * front.stride;
    double* to = front.packed + column * kRows;
    for (Index row = top; row < bottom; row += kRows, to += kRows * real_columns) {
      PLMR_UNROLL
      for (Index i = 0; i < kRows; i += kLanes)
        hn::Store(hn::Load(kTag, from + row + i), kTag, to + i);
    }
  }
}

template <class Scalar>
HWY_INLINE void prefetch_tile(const double* tile, Index stride) {
  PLMR_UNROLL
  for (Index j = 0; j < kTileColumns<Scalar> * kParts<Scalar>; ++j) {
    PLMR_UNROLL
    for (Index i = 0; i < kTileRows<Scalar>; i += kWidestVector)
      hwy::Prefetch(tile + j * stride + i);
  }
}

template <class Scalar>
void update_large_front(const Front<Scalar>& front, Index first, Index end, Context& context) {
  constexpr Index kRows = kTileRows<Scalar>;
  const Index depth = end - first;
  const Index all_rows = vector_ceiling(front.order);
  for (Index top = vector_floor(end); top < all_rows; top += kRowsPerUpdate) {
    context.poll();
    const Index bottom = std::min(top + kRowsPerUpdate, all_rows);
    pack_strips(front, first, depth, top, bottom);
    const Index last_column = std::min<Index>(bottom, front.order);
    for (Index column = end; column < last_column; column += kTileColumns<Scalar>) {
      for (Index row = std::max(top, vector_floor(column)); row < bottom;) {
        const Index in_strip = (row - top) % kRows;
        const Index rows = std::min(kRows - in_strip, bottom - row);
        const double* left =
            front.packed + (row - top - in_strip) * depth * kParts<Scalar> + in_strip;
        double* const tile = front.column(column) + row;
        row += rows;
        prefetch_tile<Scalar>(tile + rows, front.stride);
        update_rows<Scalar>(rows, left, kRows, front.weighted + column, depth, tile, front.stride);
      }
    }
  }
}

// Subtracts L D L* of the columns first .. end - 1 from the columns after them.
template <class Scalar>
void update_front(const Front<Scalar>& front, Index first, Index end, Context& context) {
  if (end == first) return;
  if (front.order > kSmallFrontOrder) return update_large_front(front, first, end, context);
  const Index bottom = vector_ceiling(front.order);
  for (Index column = end; column < front.order; column += kTileColumns<Scalar>) {
    for (Index row = vector_floor(column); row < bottom; row += kTileRows<Scalar>) {
      update_rows<Scalar>(bottom - row, front.column(first) + row, front.stride,
                          front.weighted + column, end - first, front.column(column) + row,
                          front.stride);
    }
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
