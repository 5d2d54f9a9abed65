#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/dense/modulus.h"
#include "core/dense/norm.h"
#include "core/dense/primitives.h"
#include "core/dense/small.h"
#include "core/dense/tridiagonal.h"

namespace plmr {
namespace {

template <class Scalar>
struct EigenWorkspace {
  Scratch reduced;
  Scratch updates;
  Scratch adjoint_vectors;
  std::vector<int> rows;
  std::vector<double> diagonal;
  std::vector<double> couplings;
  std::vector<Scalar> subdiagonal;
};

}  // namespace

// Householder's reduction, then divide and conquer. The rows go in order of falling diagonal, so
// that the reduction does not spill the large entries of a graded matrix over the small ones.
template <class Scalar>
bool hermitian_eigen(View<Scalar> matrix, std::span<double> values) {
  const Index order = matrix.rows;
  if (order == 0) return true;
  const double scale = unit_scale<Scalar>(matrix);
  if (std::isnan(scale)) return false;
  thread_local EigenWorkspace<Scalar> kept_space;
  EigenWorkspace<Scalar>& space = kept_space;
  space.rows.resize(order);
  space.diagonal.resize(order);
  space.couplings.resize(order);
  space.subdiagonal.resize(order);
  int* const rows = space.rows.data();
  double* const diagonal = space.diagonal.data();

  for (Index i = 0; i < order; ++i) diagonal[i] = std::abs(std::real(matrix(i, i)));
  std::iota(rows, rows + order, 0);
  std::sort(rows, rows + order, [diagonal](int a, int b) { return diagonal[a] > diagonal[b]; });
  const Planes<Scalar> reduced(space.reduced, order, order);
  for (Index j = 0; j < order; ++j) {
    const Scalar* column = matrix.column(rows[j]);
    reduced.set(j, j, scale * std::real(column[rows[j]]));
    for (Index i = j + 1; i < order; ++i) {
      const Scalar entry = scale * column[rows[i]];
      reduced.set(i, j, entry);
      reduced.set(j, i, conjugate(entry));
    }
  }
  const Primitives<Scalar>& loops = primitives<Scalar>();
  loops.tridiagonalize(reduced, Planes<Scalar>(space.updates, order, 2), diagonal,
                       space.subdiagonal.data());

  for (Index i = 0; i + 1 < order; ++i) space.couplings[i] = modulus(space.subdiagonal[i]);
  const TridiagonalEigen real = tridiagonal_eigen(space.diagonal, space.couplings);

  // A diagonal of phases had made the subdiagonal positive.
  const Planes<Scalar> adjoint(space.adjoint_vectors, order, order);
  Scalar phase = 1;
  for (Index i = 0; i < order; ++i) {
    for (Index k = 0; k < order; ++k) {
      adjoint.set(k, i, conjugate(phase) * real.vectors(i, real.ascending[k]));
    }
    if (i + 1 < order) phase = phase_of(phase * phase_of(space.subdiagonal[i]));
  }
  loops.reflect_rows(adjoint, {reduced, order - 1, 1}, false);
  for (Index k = 0; k < order; ++k) {
    values[k] = diagonal[real.ascending[k]] / scale;
    Scalar* column = matrix.column(k);
    for (Index i = 0; i < order; ++i) column[rows[i]] = conjugate(adjoint.get(k, i));
  }
  return true;
}

template bool hermitian_eigen(View<double>, std::span<double>);
template bool hermitian_eigen(View<Complex>, std::span<double>);

}  // namespace plmr
