#pragma once

#include "core/dense/block.h"
#include "core/dense/planes.h"

namespace plmr {

enum class Update { kAssign, kAdd, kSubtract };

// diag(poles) + rho z z^T, with rho > 0, |z| <= 1, distinct poles and no zero in z. Here and in the
// results, arrays reach at least a whole vector past `count`.
struct RankOneUpdate {
  Index count;
  double rho;
  const double* poles;
  const double* z;
};

// The loops behind kernels.h and small.h, as compiled for one instruction set.
template <class Scalar>
struct Primitives {
  using Input = const View<const Scalar>&;
  using Output = const View<Scalar>&;

  void (*adjoint_multiply)(Input left, Input right, Output result);
  void (*multiply)(Input left, Input right, Output result, Update update);
  void (*multiply_in_place)(Output block, Input right, Index first);

  void (*scale)(Index count, double factor, const Scalar* from, Scalar* to);
  void (*add_scaled)(Index count, double factor, const Scalar* from, Scalar* to);
  void (*weigh)(Index count, const double* weights, const Scalar* from, Scalar* to);
  void (*fold)(Index count, const double* weights, const Scalar* from, Index folded_count,
               Scalar* sums);
  double (*real_dot)(Index count, const Scalar* left, const Scalar* right);
  double (*weighted_squares)(Index count, const double* weights, const Scalar* values);

  // Reduces a Hermitian matrix of norm near one, and leaves in it reflectors of offset one. `work`
  // has two columns of zeros.
  void (*tridiagonalize)(const Planes<Scalar>& matrix, const Planes<Scalar>& work, double* diagonal,
                         Scalar* subdiagonal);

  // matrix = matrix H_last ... H_0. Leading rows of the identity take less work.
  void (*reflect_rows)(const Planes<Scalar>& matrix, const Reflectors<Scalar>& reflectors,
                       bool from_identity);

  // For ascending poles: eigenvalue i is the nearest pole, origins[i], plus offsets[i].
  void (*secular_roots)(const RankOneUpdate& update, double* origins, double* offsets);

  // Their eigenvectors, with the rows in the order of `shuffled`.
  void (*secular_vectors)(const RankOneUpdate& shuffled, const double* sorted_poles,
                          const double* origins, const double* offsets, View<double> vectors);
};

// Those of the best instruction set that this processor has.
template <class Scalar>
const Primitives<Scalar>& primitives();
template <>
const Primitives<double>& primitives();
template <>
const Primitives<Complex>& primitives();

}  // namespace plmr
