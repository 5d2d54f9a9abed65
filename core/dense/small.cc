#include "core/dense/small.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "core/dense/kernels.h"

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <lapack.h>

extern "C" void openblas_set_num_threads(int);

namespace plmr {
namespace {

// Runs a LAPACK routine twice: to ask for the size of its work space, then to work.
template <class Scalar, class Call>
void with_work(Call call) {
  [[maybe_unused]] static const bool one_thread = (openblas_set_num_threads(1), true);
  Scalar wanted = 0;
  int size = -1;
  call(&wanted, &size);
  size = std::max(1, static_cast<int>(std::real(wanted)));
  std::vector<Scalar> work(size);
  call(work.data(), &size);
}

template <class Scalar>
std::vector<Scalar> householder(View<Scalar> a) {
  const int m = a.rows, n = a.cols, lda = std::max<Index>(a.stride, 1);
  int info = 0;
  std::vector<Scalar> tau(std::min(m, n) + 1);
  with_work<Scalar>([&](Scalar* work, int* size) {
    if constexpr (kIsComplex<Scalar>) {
      LAPACK_zgeqrf(&m, &n, a.data, &lda, tau.data(), work, size, &info);
    } else {
      LAPACK_dgeqrf(&m, &n, a.data, &lda, tau.data(), work, size, &info);
    }
  });
  return tau;
}

}  // namespace

template <class Scalar>
bool hermitian_eigen(View<Scalar> matrix, std::span<double> values) {
  const int n = matrix.rows, lda = matrix.stride;
  if (n == 0) return true;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (!std::isfinite(std::real(matrix(i, j)) + std::imag(matrix(i, j)))) return false;
    }
  }
  int info = 0;
  const int integers = 3 + 5 * n, reals = 1 + 5 * n + 2 * n * n;
  std::vector<int> iwork(integers);
  std::vector<double> rwork(reals);
  with_work<Scalar>([&](Scalar* work, int* size) {
    if constexpr (kIsComplex<Scalar>) {
      LAPACK_zheevd("V", "L", &n, matrix.data, &lda, values.data(), work, size, rwork.data(),
                    &reals, iwork.data(), &integers, &info);
    } else {
      LAPACK_dsyevd("V", "L", &n, matrix.data, &lda, values.data(), work, size, iwork.data(),
                    &integers, &info);
    }
  });
  return info == 0;
}

template <class Scalar>
bool inverse_cholesky(View<Scalar> a, double smallest_pivot) {
  std::vector<Scalar> r(a.rows);
  for (Index j = 0; j < a.rows; ++j) {
    const double diagonal = std::real(a(j, j));
    double pivot = diagonal;
    for (Index k = 0; k < j; ++k) {
      r[k] = 0;
      for (Index i = 0; i <= k; ++i) r[k] += conjugate(a(i, k)) * a(i, j);
      pivot -= std::norm(r[k]);
    }
    if (!(pivot > smallest_pivot * diagonal && pivot > 0)) return false;
    const double inverse = 1 / std::sqrt(pivot);
    std::fill_n(a.column(j), a.rows, Scalar(0));
    for (Index k = 0; k < j; ++k) {
      for (Index i = 0; i <= k; ++i) a(i, j) -= a(i, k) * (r[k] * inverse);
    }
    a(j, j) = inverse;
  }
  return true;
}

template <class Scalar>
void unitary_factor(ConstView<Scalar> columns, View<Scalar> q) {
  if (q.cols == 0) return;
  const int m = q.rows, n = q.cols, k = std::min(columns.cols, q.cols), lda = q.stride;
  copy(columns.columns(0, k), q.columns(0, k));
  const std::vector<Scalar> tau = householder(q.columns(0, k));
  int info = 0;
  with_work<Scalar>([&](Scalar* work, int* size) {
    if constexpr (kIsComplex<Scalar>) {
      LAPACK_zungqr(&m, &n, &k, q.data, &lda, tau.data(), work, size, &info);
    } else {
      LAPACK_dorgqr(&m, &n, &k, q.data, &lda, tau.data(), work, size, &info);
    }
  });
}

template <class Scalar>
void triangular_factor(View<Scalar> block, View<Scalar> r) {
  householder(block);
  for (Index j = 0; j < r.cols; ++j) {
    for (Index i = 0; i < r.rows; ++i) r(i, j) = i <= j && i < block.rows ? block(i, j) : Scalar(0);
  }
}

template <class Scalar>
void right_singular_vectors(View<Scalar> matrix, View<Scalar> vectors, std::span<double> values) {
  const int m = matrix.rows, n = matrix.cols, lda = matrix.stride;
  if (n == 0) return;
  int info = 0;
  std::vector<Scalar> adjoint(n * n);
  std::vector<double> rwork(5 * n);
  with_work<Scalar>([&](Scalar* work, int* size) {
    if constexpr (kIsComplex<Scalar>) {
      LAPACK_zgesvd("N", "A", &m, &n, matrix.data, &lda, values.data(), nullptr, &m, adjoint.data(),
                    &n, work, size, rwork.data(), &info);
    } else {
      LAPACK_dgesvd("N", "A", &m, &n, matrix.data, &lda, values.data(), nullptr, &m, adjoint.data(),
                    &n, work, size, &info);
    }
  });
  std::reverse(values.begin(), values.begin() + n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) vectors(i, j) = conjugate(adjoint[n - 1 - j + i * n]);
  }
}

template <class Scalar>
bool solve_linear(View<Scalar> matrix, View<Scalar> right_sides) {
  const int n = matrix.rows, k = right_sides.cols, lda = matrix.stride, ldb = right_sides.stride;
  if (n == 0) return true;
  int info = 0;
  std::vector<int> pivots(n);
  if constexpr (kIsComplex<Scalar>) {
    LAPACK_zgesv(&n, &k, matrix.data, &lda, pivots.data(), right_sides.data, &ldb, &info);
  } else {
    LAPACK_dgesv(&n, &k, matrix.data, &lda, pivots.data(), right_sides.data, &ldb, &info);
  }
  return info == 0;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define PLMR_INSTANTIATE_SMALL(S)                                               \
  template bool hermitian_eigen<S>(View<S>, std::span<double>);                 \
  template bool inverse_cholesky<S>(View<S>, double);                           \
  template void unitary_factor<S>(ConstView<S>, View<S>);                       \
  template void triangular_factor<S>(View<S>, View<S>);                         \
  template void right_singular_vectors<S>(View<S>, View<S>, std::span<double>); \
  template bool solve_linear<S>(View<S>, View<S>);
// NOLINTEND(bugprone-macro-parentheses)
PLMR_INSTANTIATE_SMALL(double)
PLMR_INSTANTIATE_SMALL(Complex)

}  // namespace plmr
