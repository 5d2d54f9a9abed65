#include <Eigen/Eigenvalues>

#include "core/dense/small.h"

namespace plmr {
namespace {

template <class Scalar>
using Mapped = Eigen::Map<Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>, Eigen::Unaligned,
                          Eigen::OuterStride<>>;

}  // namespace

template <class Scalar>
bool general_eigen(View<Scalar> matrix, std::span<Complex> values) {
  Mapped<Scalar> mapped(matrix.data, matrix.rows, matrix.cols, Eigen::OuterStride<>(matrix.stride));
  if (!mapped.allFinite()) return false;
  using Plain = typename Mapped<Scalar>::PlainObject;
  const std::conditional_t<kIsComplex<Scalar>, Eigen::ComplexEigenSolver<Plain>,
                           Eigen::EigenSolver<Plain>>
      solver{Plain(mapped)};
  if (solver.info() != Eigen::Success) return false;
  std::ranges::copy(solver.eigenvalues(), values.begin());
  if constexpr (kIsComplex<Scalar>) {
    mapped = solver.eigenvectors();
  } else {
    mapped = solver.pseudoEigenvectors();
  }
  return mapped.allFinite();
}

template bool general_eigen(View<double>, std::span<Complex>);
template bool general_eigen(View<Complex>, std::span<Complex>);

}  // namespace plmr
