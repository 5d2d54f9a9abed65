#include "core/subspace/mass_basis.h"

#include <algorithm>
#include <cmath>

#include "core/assert.h"
#include "core/dense/small.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

// Two passes do as a rule. A block that lies almost in the span takes more.
constexpr int kMostPasses = 7;

// A direction under this share of the column that it came from is rounding.
constexpr double kLeastShare = 32 * kEpsilon;

// Eigenvalues of the block's scaled Gram matrix: under the first they are noise, and under the
// second the result needs another pass.
constexpr double kGramNoise = 1e-14;
constexpr double kSoundGram = 1e-4;

// Of |x|* |B| |x| over x* B x.
constexpr double kLargestCancellation = 1e9;

}  // namespace

template <class Scalar>
MassBasis<Scalar>::MassBasis(const Problem<Scalar>& problem, int type, Statistics& statistics)
    : problem_(problem),
      statistics_(statistics),
      coefficients_(problem.terms().size()),
      columns_(problem.order(), 1) {
  problem.evaluate(0, {}, coefficients_);
  for (double& coefficient : coefficients_) coefficient *= type;
  majorant_ = problem.absolute_sum(coefficients_);
}

template <class Scalar>
View<Scalar> MassBasis<Scalar>::incoming(Index count) {
  columns_.grow(size_ + count);
  return columns_.columns(size_, count);
}

template <class Scalar>
void MassBasis<Scalar>::apply_mass(ConstView<Scalar> block, View<Scalar> image) const {
  const Stopwatch stopwatch(statistics_.sparse_seconds);
  apply_combination<Scalar>(problem_, coefficients_, block, image);
}

// Makes the block W orthonormal by the eigenvectors of its Gram matrix, keeping W `factors` as it
// is, and drops the directions that are rounding. True if the result is orthonormal to rounding.
template <class Scalar>
bool MassBasis<Scalar>::normalize(Matrix<Scalar> gram, const std::vector<double>& lengths,
                                  Matrix<Scalar>& factors) {
  const Index count = gram.rows();
  Eigen::VectorXd norms = gram.diagonal().real().cwiseMax(0).cwiseSqrt();
  const Eigen::VectorXd scales = (norms.array() > 0).select(norms.cwiseInverse(), 0);
  gram = (scales.asDiagonal() * gram * scales.asDiagonal()).eval();
  gram = ((gram + gram.adjoint()) / 2).eval();
  std::vector<double> values(count);
  if (!hermitian_eigen(view(gram), values)) {
    spoiled_ = true;
    factors.resize(0, factors.cols());
    return true;
  }
  const Matrix<Scalar> turned = gram.adjoint() * norms.asDiagonal() * factors;
  Matrix<Scalar> change(count, count);
  Index kept = 0;
  bool sound = true;
  for (Index i = count - 1; i >= 0; --i) {
    const double size = std::sqrt(std::max(values[i], kGramNoise));
    bool is_new = false;
    for (Index j = 0; j < turned.cols(); ++j) {
      is_new = is_new || size * std::abs(turned(i, j)) > kLeastShare * lengths[j];
    }
    if (!is_new) continue;
    sound = sound && values[i] >= kSoundGram;
    change.col(kept) = scales.asDiagonal() * gram.col(i) / size;
    factors.row(kept++) = size * turned.row(i);
  }
  factors.conservativeResize(kept, Eigen::NoChange);
  multiply_in_place<Scalar>(columns_.columns(size_, count), view(change.leftCols(kept)), 0);
  return sound;
}

// Classical Gram-Schmidt. One product gives the shares of the basis and the block's Gram matrix.
template <class Scalar>
Matrix<Scalar> MassBasis<Scalar>::absorb(Index count, Index recent) {
  if (image_.cols() < count) image_ = Block<Scalar>(problem_.order(), count);
  Matrix<Scalar> shares = Matrix<Scalar>::Zero(size_, count);
  Matrix<Scalar> factors = Matrix<Scalar>::Identity(count, count);
  std::vector<double> lengths(count);
  bool done = false;
  for (int pass = 0; pass < kMostPasses && !done && factors.rows() > 0; ++pass) {
    const Index width = factors.rows();
    const Index from = pass == 0 ? recent : 0;
    const View<Scalar> block = columns_.columns(size_, width);
    apply_mass(block, image_.columns(0, width));
    const Stopwatch stopwatch(statistics_.dense_seconds);
    Matrix<Scalar> products(size_ - from + width, width);
    adjoint_multiply<Scalar>(columns_.columns(from, products.rows()), image_.columns(0, width),
                             view(products));
    const Matrix<Scalar> along = products.topRows(size_ - from);
    const Matrix<Scalar> gram = products.bottomRows(width) - adjoint_product(along, along);
    multiply_subtract<Scalar>(columns_.columns(from, size_ - from), view(along), block);
    shares.bottomRows(size_ - from) += product(along, factors);

    bool cancelled = false;
    for (Index j = 0; j < width; ++j) {
      const double before = std::real(products(size_ - from + j, j));
      if (pass == 0) lengths[j] = std::sqrt(std::abs(before));
      cancelled = cancelled || std::real(gram(j, j)) < before / 2;
    }
    if (from > 0 || (cancelled && pass < 2)) continue;
    done = normalize(gram, lengths, factors) && !cancelled;
  }
  if (!done) factors.resize(0, count);

  std::vector<double> sizes(factors.rows());
  squared_norms<Scalar>(columns_.columns(size_, factors.rows()), majorant_, sizes);
  for (const double size : sizes) spoiled_ = spoiled_ || !(size < kLargestCancellation);
  shares.conservativeResize(size_ + factors.rows(), count);
  shares.bottomRows(factors.rows()) = factors;
  size_ += factors.rows();
  return shares;
}

template <class Scalar>
void MassBasis<Scalar>::restrict_to(const Matrix<Scalar>& combinations) {
  PLMR_ASSERT(combinations.rows() == size_ && combinations.cols() <= size_);
  const Stopwatch stopwatch(statistics_.dense_seconds);
  multiply_in_place<Scalar>(columns_.columns(0, size_), view(combinations), 0);
  size_ = combinations.cols();
}

template class MassBasis<double>;
template class MassBasis<Complex>;

}  // namespace plmr
