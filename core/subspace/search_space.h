#pragma once

#include <cstdint>
#include <vector>

#include "core/dense/small_matrix.h"
#include "core/subspace/metric.h"

namespace plmr {

// The search space, as a basis U that is orthonormal in a metric, with each term projected on it.
// Vectors of the space are handed around as their coordinates in U.
//
// U is the stored columns times a small matrix. A new block that is far enough from the space is
// stored as it is, which saves the two passes over the basis that Gram-Schmidt takes.
template <class Scalar>
class SearchSpace {
 public:
  SearchSpace(const Problem<Scalar>& problem, std::uint64_t seed, Statistics& statistics);

  Index dimension() const { return coordinates_.cols(); }
  const Metric& metric() const { return metric_; }

  // U* A_j U
  const std::vector<Matrix<Scalar>>& projections() const { return projections_; }

  // The multiple of the identity that projections()[term] is, or zero if it is none.
  double projection_multiple(Index term) const;

  // S A_j U, for a short random S that roughly keeps the metric's dual norm. They give the residual
  // norm of any vector of the space without a pass over the basis.
  const std::vector<Matrix<Scalar>>& sketches() const { return sketches_; }

  // As sketches(), but keeping norms exactly. Costs a QR factorization of all the A_j U.
  std::vector<Matrix<Scalar>> exact_images() const;

  // A square matrix whose products keep the dual norms of the block's. Destroys the block.
  Matrix<Scalar> dual_triangle(View<Scalar> block) const;

  // Empties the space and takes this metric. Must come before the first vector is added.
  void reset(Metric metric);

  // The coordinates of the vectors' projections on the space.
  Matrix<Scalar> coordinates_of(ConstView<Scalar> vectors);

  // Sets aside memory for this many basis vectors and one more block.
  void reserve(Index dimension, Index block);

  // Adds what is new in the block, and returns how many dimensions that was. `orthogonalize`
  // runs Gram-Schmidt at once, for a block that is likely to need it.
  Index absorb(ConstView<Scalar> block, bool orthogonalize);

  // The columns stored last. They are orthogonal to the rest if absorb() was told to make them so.
  View<const Scalar> newest(Index count) const;

  // Makes absorb() run Gram-Schmidt on every block.
  void orthogonalize_explicitly() { always_orthogonalize_ = true; }

  // vectors = U coordinates
  void combine(const Matrix<Scalar>& coordinates, View<Scalar> vectors) const;

  // U becomes U subspace, whose columns must be orthonormal.
  void restrict_to(const Matrix<Scalar>& subspace);

  // Forms the projections anew, free of gathered rounding. Returns the old basis's coordinates in
  // the new one.
  Matrix<Scalar> reproject();

 private:
  struct Measurement;
  struct Completion;

  void apply_metric(ConstView<Scalar> block, View<Scalar> image) const;
  Matrix<Scalar> measure_gram(Index count);
  Measurement measure_terms(Index count);
  Completion complete(const Matrix<Scalar>& gram, bool drop_dependent) const;
  void extend(const Measurement& measurement, const Completion& completion);

  const Problem<Scalar>& problem_;
  Metric metric_;
  std::uint64_t seed_;
  Statistics& statistics_;
  std::vector<double> sketch_weights_;
  Block<Scalar> columns_;       // the stored basis, then room for a new block and its products
  std::vector<double> norms_;   // of the stored columns
  Matrix<Scalar> coordinates_;  // U = stored columns times this
  std::vector<Matrix<Scalar>> projections_;
  std::vector<Matrix<Scalar>> sketches_;
  bool always_orthogonalize_ = false;
  double need_ = 0;  // a running mean of how often a block has needed Gram-Schmidt
};

}  // namespace plmr
