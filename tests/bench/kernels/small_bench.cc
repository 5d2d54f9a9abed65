// Compares the small decompositions with Eigen's and LAPACK's, in time and on graded matrices.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <Eigen/SVD>
#include <algorithm>
#include <complex>
#include <cstdio>
#include <ctime>
#include <functional>
#include <vector>

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <lapacke.h>

#include "core/dense/kernels.h"
#include "core/dense/small.h"

extern "C" void openblas_set_num_threads(int threads);

namespace plmr {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

View<double> view(Matrix& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.rows()};
}

Matrix random_matrix(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  fill_random(rows, view(matrix));
  return matrix;
}

double processor_microseconds() {
  timespec now = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e6 * static_cast<double>(now.tv_sec) + 1e-3 * static_cast<double>(now.tv_nsec);
}

// The quickest of several batches, each call on a fresh copy.
double microseconds(const Matrix& input, const std::function<void(Matrix&)>& work) {
  const Index calls = 1 + 20000 / input.size();
  Matrix matrix = input;
  double best = kInfinity;
  for (int batch = 0; batch < 9; ++batch) {
    const double start = processor_microseconds();
    for (Index call = 0; call < calls; ++call) work(matrix = input);
    best = std::min(best, (processor_microseconds() - start) / static_cast<double>(calls));
  }
  return best;
}

// Each leaves the vectors in place of the matrix.
const std::function<void(Matrix&, Vector&)> kEigensolvers[] = {
    [](Matrix& a, Vector& values) {
      hermitian_eigen(view(a), std::span(values.data(), values.size()));
    },
    [](Matrix& a, Vector& values) {
      const Eigen::SelfAdjointEigenSolver<Matrix> solver(a);
      a = solver.eigenvectors();
      values = solver.eigenvalues();
    },
    [](Matrix& a, Vector& values) {
      const int n = static_cast<int>(a.rows());
      LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', n, a.data(), n, values.data());
    }};

void time_order(int n) {
  const Matrix general = random_matrix(n, n);
  const Matrix definite = general.transpose() * general + Matrix::Identity(n, n);
  Matrix out(n, n);
  Vector values(n);
  std::vector<int> pivots(n);
  using Work = std::function<void(Matrix&)>;
  const auto report = [&](const char* name, const Matrix& input, const Work& ours,
                          const Work& eigen, const Work& lapack) {
    std::printf("%-10s %5d %10.1f %10.1f %10.1f\n", name, n, microseconds(input, ours),
                microseconds(input, eigen), microseconds(input, lapack));
  };
  const auto eigensolver = [&](int which) {
    return [&values, which](Matrix& a) { kEigensolvers[which](a, values); };
  };
  report("eigen", definite, eigensolver(0), eigensolver(1), eigensolver(2));
  report(
      "cholesky", definite, [&](Matrix& a) { inverse_cholesky(view(a), 0); },
      [&](Matrix& a) { out = a.llt().matrixU().solve(Matrix::Identity(n, n)); },
      [&](Matrix& a) {
        LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', n, a.data(), n);
        LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', n, a.data(), n);
      });
  report(
      "qr", general, [&](Matrix& a) { unitary_factor<double>(view(a), view(out)); },
      [&](Matrix& a) { out = a.householderQr().householderQ(); },
      [&](Matrix& a) {
        LAPACKE_dgeqrf(LAPACK_COL_MAJOR, n, n, a.data(), n, values.data());
        LAPACKE_dorgqr(LAPACK_COL_MAJOR, n, n, n, a.data(), n, values.data());
      });
  report(
      "singular", general,
      [&](Matrix& a) { right_singular_vectors(view(a), view(out), std::span(values.data(), n)); },
      [&](Matrix& a) {
        out = Eigen::JacobiSVD<Matrix, Eigen::NoQRPreconditioner>(a, Eigen::ComputeFullV).matrixV();
      },
      [&](Matrix& a) {
        LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'O', n, n, a.data(), n, values.data(), nullptr, n,
                       out.data(), n);
      });
  report(
      "solve", general, [&](Matrix& a) { solve_linear(view(a), view(out = definite)); },
      [&](Matrix& a) { out = a.partialPivLu().solve(definite); },
      [&](Matrix& a) {
        LAPACKE_dgesv_work(LAPACK_COL_MAJOR, n, n, a.data(), n, pivots.data(),
                           (out = definite).data(), n);
      });
}

// D H D with H well conditioned and D from one to 1e-6. The least eigenvalue is known to full
// precision from the inverse, D^-1 H^-1 D^-1, of which it gives the largest.
void grade(const char* name, const std::function<Index(Index)>& rank_of_row) {
  constexpr Index kOrder = 60;
  const Matrix general = random_matrix(kOrder, kOrder);
  const Matrix core = general.transpose() * general / kOrder + Matrix::Identity(kOrder, kOrder);
  Vector sizes(kOrder);
  for (Index i = 0; i < kOrder; ++i)
    sizes[i] = std::pow(1e-6, static_cast<double>(rank_of_row(i)) / (kOrder - 1));
  const Matrix graded = sizes.asDiagonal() * core * sizes.asDiagonal();
  const Matrix core_inverse = core.llt().solve(Matrix::Identity(kOrder, kOrder));
  Matrix inverse =
      sizes.cwiseInverse().asDiagonal() * core_inverse * sizes.cwiseInverse().asDiagonal();
  Vector values(kOrder);
  kEigensolvers[2](inverse, values);
  const double least = 1 / values[kOrder - 1];
  std::printf("%-10s", name);
  for (const auto& solver : kEigensolvers) {
    Matrix vectors = graded;
    solver(vectors, values);
    std::printf("   %.0e %.0e %.0e",
                (graded * vectors - vectors * values.asDiagonal()).norm() / graded.norm(),
                (vectors.transpose() * vectors - Matrix::Identity(kOrder, kOrder)).norm(),
                std::abs(values[0] / least - 1));
  }
  std::printf("\n");
}

}  // namespace
}  // namespace plmr

int main() {
  openblas_set_num_threads(1);
  std::printf("%-10s %5s %10s %10s %10s\n", "time, us", "order", "plmr", "Eigen", "LAPACK");
  for (const int order : {12, 48, 200}) plmr::time_order(order);
  std::printf(
      "\nResidual, orthogonality and the least eigenvalue's relative error: plmr, Eigen, LAPACK\n");
  plmr::grade("falling", [](plmr::Index i) { return i; });
  plmr::grade("rising", [](plmr::Index i) { return 59 - i; });
  plmr::grade("shuffled", [](plmr::Index i) { return i * 23 % 60; });
}
