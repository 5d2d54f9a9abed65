// Moving numbers into and out of a front.
#if defined(PLMR_SPARSE_FRONT_MOVES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_SPARSE_FRONT_MOVES_INL_H
#undef PLMR_SPARSE_FRONT_MOVES_INL_H
#else
#define PLMR_SPARSE_FRONT_MOVES_INL_H
#endif

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>

#include "core/factor/assembly_tree.h"
#include "core/factor/buffer.h"
#include "core/factor/front.h"
#include "core/factor/pack-inl.h"
#include "core/factor/triangular_factor.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

template <class Scalar>
void clear(const Front<Scalar>& front) {
  const Index stride = front.stride;
  if (front.order <= kSmallFrontOrder) {
    std::fill(front.magnitudes, front.column(front.order), 0.0);
    return;
  }
  std::fill_n(front.magnitudes, stride, 0.0);
  for (Index column = 0; column < front.order * kParts<Scalar>; ++column) {
    const Index top = vector_floor(column / kParts<Scalar>);
    std::fill_n(front.entries + column * stride + top, stride - top, 0.0);
  }
}

// How consecutive rows of a complement spread over one vector of a front's rows.
struct alignas(sizeof(Vector)) Spread {
  std::int64_t sources[kLanes];  // for each lane, counted from `from`
  double used[kLanes];           // one or zero
  Index from;
  Index to;
};

inline std::span<const Spread> find_spreads(std::span<const int> rows, Buffer& work) {
  auto* const spreads = work.reserve<Spread>(std::ssize(rows));
  Index count = 0;
  for (Index i = 0; i < std::ssize(rows);) {
    Spread& spread = spreads[count++];
    spread = {{}, {}, i, vector_floor(rows[i])};
    for (; i < std::ssize(rows) && rows[i] < spread.to + kLanes; ++i) {
      spread.sources[rows[i] - spread.to] = i - spread.from;
      spread.used[rows[i] - spread.to] = 1;
    }
  }
  return {spreads, spreads + count};
}

// Whole vectors are added, so entries above the diagonal receive the end of the previous column.
template <class Scalar>
void extend_add(const Front<Scalar>& front, const double* complement, std::span<const int> rows,
                Buffer& work) {
  const Index order = std::ssize(rows);
  const Index gap = triangle_size(order);
  const Index stride = front.stride;
  const std::span<const Spread> spreads = find_spreads(rows, work);
  for (std::size_t first = 0; first < spreads.size(); ++first) {
    const Index end = first + 1 < spreads.size() ? spreads[first + 1].from : order;
    for (Index column = spreads[first].from; column < end; ++column) {
      double* const to = front.column(rows[column]);
      for (const Spread& spread : spreads.subspan(first)) {
        const auto sources = hn::SetTableIndices(kTag, spread.sources);
        const auto used = hn::Load(kTag, spread.used) != hn::Zero(kTag);
        PLMR_UNROLL
        for (Index part = 0; part < kParts<Scalar>; ++part) {
          const Vector from = hn::LoadU(kTag, complement + part * gap + spread.from);
          double* const sum = to + part * stride + spread.to;
          hn::Store(
              hn::Load(kTag, sum) + hn::IfThenElseZero(used, hn::TableLookupLanes(from, sources)),
              kTag, sum);
        }
      }
      complement += order - column - 1;
    }
  }
}

template <class Scalar>
void save_complement(const Front<Scalar>& front, int eliminated, double* complement) {
  const Index step = kParts<Scalar> * front.stride + 1;
  for (Index part = 0; part < kParts<Scalar>; ++part) {
    const double* diagonal = front.column(eliminated) + part * front.stride + eliminated;
    for (Index count = front.order - eliminated; count > 0;
         complement += count--, diagonal += step) {
      for (Index i = 0; i < count; i += kLanes) {
        hn::StoreU(hn::LoadU(kTag, diagonal + i), kTag, complement + i);
      }
    }
  }
}

// Transposes whole vectors. Each row's store runs on into the next row's place, or into the spare
// vector after the factor's end.
template <class Scalar>
void save_panel(const Front<Scalar>& front, int first, int width, Scalar* panel) {
  const Index stride = front.stride;
  const double* const columns = front.column(first);
  const Index length = width * kParts<Scalar>;
  auto* to = reinterpret_cast<double*>(panel);
  for (Index top = first + 1; top < front.order; top += kLanes) {
    const Index rows = std::min(kLanes, front.order - top);
    constexpr Index kGroups = kWidestVector / kLanes;
    Vector vectors[kGroups][kLanes];
    PLMR_UNROLL
    for (Index group = 0; group < kGroups; ++group) {
      PLMR_UNROLL
      for (Index j = 0; j < kLanes; ++j) {
        vectors[group][j] = hn::LoadU(kTag, columns + (group * kLanes + j) * stride + top);
      }
      transpose(kTag, vectors[group]);
    }
    PLMR_UNROLL
    for (Index i = 0; i < kLanes; ++i) {
      PLMR_UNROLL
      for (Index group = 0; group < kGroups; ++group)
        hn::StoreU(vectors[group][i], kTag, to + group * kLanes);
      to += i < rows ? std::min(length, (top + i - first) * kParts<Scalar>) : 0;
    }
  }
}

inline void round_in_place(double* values, Index count) {
  const hn::Rebind<float, Tag> floats;
  auto* const rounded = reinterpret_cast<char*>(values);
  for (Index i = 0; i < count; i += kLanes) {  // into the spare vector
    float lanes[kLanes];
    hn::StoreU(hn::DemoteTo(floats, hn::Load(kTag, values + i)), floats, lanes);
    std::memcpy(rounded + i * sizeof(float), lanes, sizeof(lanes));
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
