#include "core/subspace/krylov_basis.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/assert.h"
#include "core/dense/small.h"

namespace plmr {
namespace {

// Two passes do as a rule. A block that lies almost in the span takes more.
constexpr int kMostGramSchmidtPasses = 7;

// A direction under this share of the column that it came from is rounding.
constexpr double kLeastShare = 32 * kEpsilon;

// Eigenvalues of the block's scaled Gram matrix: under the first they are noise, and under the
// second the result needs another pass.
constexpr double kLeastGram = 1e-14;
constexpr double kSoundGram = 1e-4;

// Of |x|* |B| |x| over x* B x, for the inner product B.
constexpr double kMostCancellation = 1e9;

}  // namespace

template <class Scalar>
KrylovBasis<Scalar>::KrylovBasis(InnerProduct<Scalar> product, double tolerance,
                                 Statistics& statistics)
    : product_(std::move(product)),
      tolerance_(tolerance),
      statistics_(statistics),
      columns_(product_.rows, 1) {}

template <class Scalar>
void KrylovBasis<Scalar>::reset() {
  size_ = 0;
  spoiled_ = false;
}

template <class Scalar>
void KrylovBasis<Scalar>::release_spare() {
  const View<Scalar> spare = columns_.columns(size_, columns_.cols() - size_);
  const auto page = std::size_t(sysconf(_SC_PAGESIZE));
  void* first = spare.data;
  std::size_t bytes = spare.cols * spare.stride * sizeof(Scalar);
  if (std::align(page, page, first, bytes)) madvise(first, bytes / page * page, MADV_DONTNEED);
}

template <class Scalar>
void KrylovBasis<Scalar>::fill_randomly(std::uint64_t seed, double length,
                                        View<Scalar> block) const {
  fill_random(seed, block);
  const double entry = length / std::sqrt(double(product_.rows));
  if (!product_.apply) return scale_columns<Scalar>(block, std::vector(block.cols, entry), block);
  std::vector<double> sizes = product_.majorant;
  for (double& size : sizes) size = size > 0 ? entry / std::sqrt(size) : 0;
  scale_rows<Scalar>(block, sizes, block);
}

template <class Scalar>
View<Scalar> KrylovBasis<Scalar>::incoming(Index count) {
  columns_.grow(size_ + count);
  return columns_.columns(size_, count);
}

template <class Scalar>
void KrylovBasis<Scalar>::apply_product(ConstView<Scalar> block, View<Scalar> image) const {
  const Stopwatch stopwatch(statistics_.sparse_seconds);
  if (product_.apply) return product_.apply(block, image);
  copy<Scalar>(block, image);
}

// Makes the block W orthonormal by the eigenvectors of its Gram matrix, keeping W `factors` as it
// is, and drops the directions that are rounding. True if the result is orthonormal to rounding.
template <class Scalar>
bool KrylovBasis<Scalar>::normalize(Matrix<Scalar> gram, const std::vector<double>& lengths,
                                    bool is_first, Matrix<Scalar>& factors) {
  const Index count = gram.rows();
  Eigen::VectorXd norms = gram.diagonal().real().cwiseMax(0).cwiseSqrt();
  // Later on, a short column is rounding, and lengthening it would mix it into the others.
  if (!is_first) norms.setOnes();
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
    const double size = std::sqrt(std::max(values[i], kLeastGram));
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
Matrix<Scalar> KrylovBasis<Scalar>::absorb(Index count, Index recent) {
  if (product_.apply && image_.cols() < count) image_ = Block<Scalar>(product_.rows, count);
  Matrix<Scalar> shares = Matrix<Scalar>::Zero(size_, count);
  Matrix<Scalar> factors = Matrix<Scalar>::Identity(count, count);
  std::vector<double> lengths(count);
  bool done = false;
  bool normalized = false;
  for (int pass = 0; pass < kMostGramSchmidtPasses && !done && factors.rows() > 0; ++pass) {
    const Index width = factors.rows();
    const Index from = pass == 0 ? recent : 0;
    const View<Scalar> block = columns_.columns(size_, width);
    const View<Scalar> image = product_.apply ? image_.columns(0, width) : block;
    if (product_.apply) apply_product(block, image);
    const Stopwatch stopwatch(statistics_.dense_seconds);
    Matrix<Scalar> products(size_ - from + width, width);
    adjoint_multiply<Scalar>(columns_.columns(from, products.rows()), image, view(products));
    const Matrix<Scalar> along = products.topRows(size_ - from);
    const Matrix<Scalar> gram = products.bottomRows(width) - adjoint_product(along, along);
    // As a rule the older columns' shares are negligible, which saves a pass over them.
    const double negligible =
        normalized ? 0 : tolerance_ * std::sqrt(std::max(gram.diagonal().real().minCoeff(), 0.0));
    Index first = from;
    while (first < recent && along.row(first - from).norm() < negligible) ++first;
    const Matrix<Scalar> taken = along.bottomRows(size_ - first);
    multiply_subtract<Scalar>(columns_.columns(first, size_ - first), view(taken), block);
    shares.bottomRows(size_ - first) += product(taken, factors);

    bool cancelled = false;
    for (Index j = 0; j < width; ++j) {
      const double before = std::real(products(size_ - from + j, j));
      if (pass == 0) lengths[j] = std::sqrt(std::abs(before));
      cancelled = cancelled || std::real(gram(j, j)) < before / 2;
    }
    if (from > 0 || (cancelled && pass < 2)) continue;
    done = normalize(gram, lengths, !std::exchange(normalized, true), factors) && !cancelled;
  }
  if (!done) factors.resize(0, count);

  if (product_.apply) {
    std::vector<double> sizes(factors.rows());
    squared_norms<Scalar>(columns_.columns(size_, factors.rows()), product_.majorant, sizes);
    for (const double size : sizes) spoiled_ = spoiled_ || !(size < kMostCancellation);
  }
  shares.conservativeResize(size_ + factors.rows(), count);
  shares.bottomRows(factors.rows()) = factors;
  size_ += factors.rows();
  return shares;
}

template <class Scalar>
void KrylovBasis<Scalar>::restrict_to(const Matrix<Scalar>& combinations) {
  PLMR_ASSERT(combinations.rows() == size_ && combinations.cols() <= size_);
  const Stopwatch stopwatch(statistics_.dense_seconds);
  multiply_in_place<Scalar>(columns_.columns(0, size_), view(combinations), 0);
  size_ = combinations.cols();
}

template class KrylovBasis<double>;
template class KrylovBasis<Complex>;

}  // namespace plmr
