#include "core/subspace/sketched_space.h"

#include <cmath>

#include "core/assert.h"
#include "core/dense/small.h"

namespace plmr {
namespace {

// With this many rows in each fold for each column, lengths are kept to about 40 percent.
constexpr Index kRowsPerColumn = 3;
constexpr Index kFoldUnit = 32;

}  // namespace

template <class Scalar>
void SketchedSpace<Scalar>::reset(const std::vector<double>& weights, Index capacity, Index spare,
                                  std::uint64_t seed) {
  const Index rows = columns_.rows();
  size_ = 0;
  if (columns_.cols() < capacity + spare) {
    columns_ = Block<Scalar>();
    columns_ = Block<Scalar>(rows, capacity + spare);
  }
  Index length = kRowsPerColumn * capacity / kFoldUnit * kFoldUnit;
  for (Fold& fold : folds_) {
    fold.length = length += kFoldUnit;
    fold.weights.resize(rows);
    fill_random<double>(seed++, {fold.weights.data(), rows, 1, rows});
    for (Index i = 0; i < rows; ++i) {
      fold.weights[i] = std::copysign(std::sqrt(weights[i]), fold.weights[i]);
    }
  }
  sketches_.emplace(InnerProduct<Scalar>{folds_[0].length + folds_[1].length}, 0, statistics_);
  sketches_->reserve(capacity);
}

template <class Scalar>
void SketchedSpace<Scalar>::sketch(ConstView<Scalar> block, View<Scalar> result) const {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  Index row = 0;
  for (const Fold& fold : folds_) {
    fold_rows<Scalar>(block, fold.weights, result.block(row, 0, fold.length, block.cols));
    row += fold.length;
  }
}

// block = columns H + new R, so that new = [columns block] [-H; I] R^-1.
template <class Scalar>
std::optional<Matrix<Scalar>> SketchedSpace<Scalar>::locate(ConstView<Scalar> block) {
  PLMR_ASSERT(sketches_->size() == size_);
  const Index width = block.cols;
  sketch(block, sketches_->incoming(width));
  Matrix<Scalar> shares = sketches_->absorb(width, 0);
  if (shares.rows() < size_ + width) return {};
  Matrix<Scalar> factor = shares.bottomRows(width);
  Matrix<Scalar> inverse = Matrix<Scalar>::Identity(width, width);
  if (!solve_linear(view(factor), view(inverse)) || !inverse.allFinite()) return {};
  newest_.resize(size_ + width, width);
  newest_ << -product(shares.topRows(size_), inverse), inverse;
  return shares;
}

template <class Scalar>
View<const Scalar> SketchedSpace<Scalar>::add(ConstView<Scalar> block,
                                              const Matrix<Scalar>& combinations) {
  const Index width = block.cols;
  Matrix<Scalar> all(size_ + width, width + combinations.cols());
  all << newest_, product(newest_, combinations.bottomRows(width));
  all.topRightCorner(size_, combinations.cols()) += combinations.topRows(size_);
  const View<Scalar> formed = columns_.columns(size_, all.cols());
  {
    const Stopwatch stopwatch(statistics_.dense_seconds);
    multiply<Scalar>(block, view(all.bottomRows(width)), formed);
    all = -all;
    multiply_subtract<Scalar>(columns(), view(all.topRows(size_)), formed);
  }
  // Sketches that were only foreseen would drift from the columns, faster with each block.
  sketch(formed.columns(0, width), sketches_->columns(size_, width));
  size_ += width;
  return formed.columns(width, combinations.cols());
}

template class SketchedSpace<double>;
template class SketchedSpace<Complex>;

}  // namespace plmr
