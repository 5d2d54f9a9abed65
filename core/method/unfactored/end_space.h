#pragma once

#include <vector>

#include "core/dense/small_matrix.h"
#include "core/method/unfactored/goal.h"
#include "core/method/unfactored/spectrum_end.h"

namespace plmr {

// The first eigenpairs of a projected problem.
template <class Scalar>
struct EndRitzPairs {
  std::vector<double> values;  // ascending; the end of the domain for one that lies beyond it
  Matrix<Scalar> coordinates;  // in the basis V, scaled so that -x* F'(value) x = 1
};

// A basis V with the problem's projections on it. V itself is only kept far from dependent, which
// saves most passes over it; its Gram matrix does the rest. No image of V is stored.
template <class Scalar>
class EndSpace {
 public:
  // `width` is the most columns that are added at once.
  EndSpace(const SpectrumEnd<Scalar>& end, Index capacity, Index width, Statistics& statistics);

  Index size() const { return size_; }
  Index capacity() const { return basis_.cols(); }
  void reserve(Index capacity) { basis_.grow(capacity); }

  // Where the caller puts new columns before it calls take().
  View<Scalar> vacant(Index count) { return basis_.columns(size_, count); }

  // Returns how many were independent enough to keep. Throws InputError if the mass is found not to
  // be definite.
  Index take(Index count);

  // `guesses` speed a nonlinear problem, and may be empty.
  EndRitzPairs<Scalar> ritz_pairs(Index count, std::span<const double> guesses) const;

  // V coordinates, at most `width` columns, valid until the next change.
  View<Scalar> combine(const Matrix<Scalar>& coordinates);

  // Shrinks V to the span of V coordinates. Returns the map from old coordinates to new.
  Matrix<Scalar> restart(const Matrix<Scalar>& coordinates);

  // Projects afresh, which sheds the rounding that restarts have gathered.
  void refresh();

  Block<Scalar> vectors(const Matrix<Scalar>& coordinates) const;

 private:
  // Fills the columns from `first` on, and their mirror images, of one projection.
  void project(std::size_t part, Index first, Index count);
  bool factor_gram(Index size, double least_pivot);
  Index orthonormalize_vacant(Index count);
  EndRitzPairs<Scalar> nonlinear_ritz_pairs(Index count, std::span<const double> guesses) const;

  const SpectrumEnd<Scalar>& end_;
  Statistics& statistics_;

  // The matrices that are projected, as coefficients of the terms: the metric first, then A of a
  // linear problem or else each term. A nonlinear problem's metric is the diagonal `weights_`.
  std::vector<std::vector<double>> parts_;
  std::vector<double> weights_;

  Block<Scalar> basis_;
  Block<Scalar> work_;
  Index size_ = 0;
  std::vector<Matrix<Scalar>> projections_;
  Matrix<Scalar> normalizer_;  // U, such that V U is orthonormal
};

}  // namespace plmr
