// Householder reflections of small matrices. Each pass over a matrix finishes one reflection and
// gathers the product that the next one needs.
#if defined(PLMR_DENSE_REFLECTIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLMR_DENSE_REFLECTIONS_INL_H
#undef PLMR_DENSE_REFLECTIONS_INL_H
#else
#define PLMR_DENSE_REFLECTIONS_INL_H
#endif

#include <array>
#include <cmath>
#include <utility>

#include "core/dense/lanes-inl.h"
#include "core/dense/modulus.h"
#include "core/dense/planes.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

// A vector of scalars. The imaginary part of a real one is never used, and costs nothing.
template <class Scalar>
struct Pack {
  Vector real;
  Vector imaginary;

  static HWY_INLINE Pack at(const double* from, Index plane) {
    return {load(from), kIsComplex<Scalar> ? load(from + plane) : zero()};
  }
  static HWY_INLINE Pack all(const double* from, Index plane) {
    return {broadcast(*from), kIsComplex<Scalar> ? broadcast(from[plane]) : zero()};
  }
  HWY_INLINE void put(double* to, Index plane) const {
    store(real, to);
    if constexpr (kIsComplex<Scalar>) store(imaginary, to + plane);
  }

  // += a b
  HWY_INLINE void add(const Pack& a, const Pack& b) {
    real = hn::MulAdd(a.real, b.real, real);
    if constexpr (kIsComplex<Scalar>) {
      real = hn::NegMulAdd(a.imaginary, b.imaginary, real);
      imaginary = hn::MulAdd(a.real, b.imaginary, hn::MulAdd(a.imaginary, b.real, imaginary));
    }
  }

  // -= a conj(b)
  HWY_INLINE void subtract(const Pack& a, const Pack& b) {
    real = hn::NegMulAdd(a.real, b.real, real);
    if constexpr (kIsComplex<Scalar>) {
      real = hn::NegMulAdd(a.imaginary, b.imaginary, real);
      imaginary = hn::MulAdd(a.real, b.imaginary, hn::NegMulAdd(a.imaginary, b.real, imaginary));
    }
  }

  // sum + Re conj(other) this
  HWY_INLINE Vector add_dot(const Pack& other, Vector sum) const {
    if constexpr (kIsComplex<Scalar>) sum = hn::MulAdd(imaginary, other.imaginary, sum);
    return hn::MulAdd(real, other.real, sum);
  }
};

// Vectors of rows that a pass keeps in registers.
template <class Scalar>
inline constexpr Index kPassVectors = (kManyRegisters ? 6 : 3) / kParts<Scalar>;

// The vectors for the next tile when `rows` remain: two middling tiles beat a full and a thin one.
template <class Scalar>
HWY_INLINE Index next_tile(Index rows) {
  const Index vectors = (rows + kLanes - 1) / kLanes;
  if (vectors <= kPassVectors<Scalar>) return vectors;
  return std::min(kPassVectors<Scalar>, (vectors + 1) / 2);
}

// On some rows of the columns from `first` on: matrix -= u w* + w u*, and then p = matrix v.
template <class Scalar, Index kVectors>
void two_sided_tile(const Planes<Scalar>& matrix, Index row, Index first, const double* u,
                    const double* w, const double* v, double* p) {
  using P = Pack<Scalar>;
  const Index plane = matrix.plane;
  const Index stride = matrix.stride;
  const Index cols = matrix.cols;
  P us[kVectors];
  P ws[kVectors];
  P sums[kVectors];
  PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
    us[i] = P::at(u + row + i * kLanes, plane);
    ws[i] = P::at(w + row + i * kLanes, plane);
    sums[i] = {zero(), zero()};
  }
  double* column = matrix.column(first) + row;
  for (Index j = first; j < cols; ++j, column += stride) {
    const P uj = P::all(u + j, plane);
    const P wj = P::all(w + j, plane);
    const P vj = P::all(v + j, plane);
    PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
      P entries = P::at(column + i * kLanes, plane);
      entries.subtract(us[i], wj);
      entries.subtract(ws[i], uj);
      entries.put(column + i * kLanes, plane);
      sums[i].add(entries, vj);
    }
  }
  PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) sums[i].put(p + row + i * kLanes, plane);
}

// On some rows: matrix = matrix H_last ... H_0.
template <class Scalar, Index kVectors>
void one_sided_tile(const Planes<Scalar>& matrix, Index row, const Reflectors<Scalar>& reflectors,
                    Index last) {
  using P = Pack<Scalar>;
  const Index plane = matrix.plane;
  const Index stride = matrix.stride;
  const Index cols = matrix.cols;
  const Index vector_plane = reflectors.vectors.plane;
  P products[kVectors];
  PLMR_UNROLL for (P& product : products) product = {zero(), zero()};
  // The first pass has nothing to finish, and the last nothing to gather.
  for (Index k = last + 1; k >= 0; --k) {
    const Index next = std::max<Index>(k - 1, 0);
    const double* u = reflectors.vectors.column(std::min(k, last));
    const double* v = reflectors.vectors.column(next);
    P sums[kVectors];
    PLMR_UNROLL for (P& sum : sums) sum = {zero(), zero()};
    double* column = matrix.column(next + reflectors.offset) + row;
    for (Index j = next + reflectors.offset; j < cols; ++j, column += stride) {
      const P uj = P::all(u + j, vector_plane);
      const P vj = P::all(v + j, vector_plane);
      PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) {
        P entries = P::at(column + i * kLanes, plane);
        entries.subtract(products[i], uj);
        entries.put(column + i * kLanes, plane);
        sums[i].add(entries, vj);
      }
    }
    PLMR_UNROLL for (Index i = 0; i < kVectors; ++i) products[i] = sums[i];
  }
}

template <class Scalar, Index... kSizes>
constexpr auto reflection_tiles(std::integer_sequence<Index, kSizes...> /*sizes*/) {
  return std::pair{std::array{&two_sided_tile<Scalar, kSizes + 1>...},
                   std::array{&one_sided_tile<Scalar, kSizes + 1>...}};
}

template <class Scalar>
inline constexpr auto kReflectionTiles =
    reflection_tiles<Scalar>(std::make_integer_sequence<Index, kPassVectors<Scalar>>());

template <class Scalar>
void reflect_rows(const Planes<Scalar>& matrix, const Reflectors<Scalar>& reflectors,
                  bool from_identity) {
  for (Index row = 0; row < matrix.rows && reflectors.count > 0;) {
    const Index vectors = next_tile<Scalar>(matrix.rows - row);
    const Index end = row + vectors * kLanes;
    const Index count = from_identity ? std::min(reflectors.count, end) : reflectors.count;
    kReflectionTiles<Scalar>.second[vectors - 1](matrix, row, reflectors, count - 1);
    row = end;
  }
}

// Brings column k up to date and replaces it by the reflector that clears it below the subdiagonal.
template <class Scalar>
HWY_INLINE void reflect_column(const Planes<Scalar>& matrix, Index k, const double* u,
                               const double* w, double* diagonal, Scalar* subdiagonal) {
  // In a matrix of norm near one, a column with a smaller square is as good as zero.
  constexpr double kLeastSquare = 1e-200;
  using P = Pack<Scalar>;
  const Index plane = matrix.plane;
  const Index start = k / kLanes * kLanes;
  double* column = matrix.column(k);
  const P uk = P::all(u + k, plane);
  const P wk = P::all(w + k, plane);
  const auto places = [&](Index i)
                          HWY_ATTR { return hn::Iota(kTag, 0) + broadcast(double(i - k)); };
  Vector squares = zero();
  for (Index i = start; i < matrix.rows; i += kLanes) {
    P entries = P::at(column + i, plane);
    entries.subtract(P::at(u + i, plane), wk);
    entries.subtract(P::at(w + i, plane), uk);
    entries.put(column + i, plane);
    squares = hn::IfThenElse(places(i) > zero(), entries.add_dot(entries, squares), squares);
  }
  diagonal[k] = column[k];
  if (k + 1 == matrix.rows) return;

  const double square = sum_lanes(squares);
  const Scalar head = matrix.get(k + 1, k);
  const double head_size = modulus(head);
  const double norm = std::sqrt(square);
  const Scalar target = phase_of(head) * norm;
  subdiagonal[k] = -target;
  const Vector scale =
      broadcast(square > kLeastSquare ? 1 / std::sqrt(square + norm * head_size) : 0);
  for (Index i = start; i < matrix.rows; i += kLanes) {
    const Mask at_head = places(i) == broadcast(1);
    const Vector factors = hn::IfThenElseZero(places(i) > zero(), scale);
    const P entries = P::at(column + i, plane);
    P{(entries.real + hn::IfThenElseZero(at_head, broadcast(std::real(target)))) * factors,
      (entries.imaginary + hn::IfThenElseZero(at_head, broadcast(std::imag(target)))) * factors}
        .put(column + i, plane);
  }
}

template <class Scalar>
void tridiagonalize(const Planes<Scalar>& matrix, const Planes<Scalar>& work, double* diagonal,
                    Scalar* subdiagonal) {
  using P = Pack<Scalar>;
  const Index plane = matrix.plane;
  double* w = work.column(0);
  double* p = work.column(1);
  const double* u = w;  // zero: no update is pending yet
  for (Index k = 0; k < matrix.rows; ++k) {
    reflect_column(matrix, k, u, w, diagonal, subdiagonal);
    if (k + 1 == matrix.rows) break;
    const double* v = matrix.column(k);
    const Index start = (k + 1) / kLanes * kLanes;
    for (Index row = start; row < matrix.rows;) {
      const Index vectors = next_tile<Scalar>(matrix.rows - row);
      kReflectionTiles<Scalar>.first[vectors - 1](matrix, row, k + 1, u, w, v, p);
      row += vectors * kLanes;
    }
    // H A H = A - v w* - w v*, with w = p - (v* p / 2) v.
    Vector dots = zero();
    for (Index i = start; i < matrix.rows; i += kLanes) {
      dots = P::at(p + i, plane).add_dot(P::at(v + i, plane), dots);
    }
    const P half_dot{hn::SumOfLanes(kTag, dots) * broadcast(0.5), zero()};
    for (Index i = start; i < matrix.rows; i += kLanes) {
      P entries = P::at(p + i, plane);
      entries.subtract(P::at(v + i, plane), half_dot);
      entries.put(w + i, plane);
    }
    u = v;
  }
}

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
