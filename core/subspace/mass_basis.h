#pragma once

#include <vector>

#include "core/dense/small_matrix.h"
#include "core/problem/problem.h"

namespace plmr {

// Columns that are orthonormal in the semidefinite mass B = type T' of a linear problem, with room
// behind them for a new block.
template <class Scalar>
class MassBasis {
 public:
  MassBasis(const Problem<Scalar>& problem, int type, Statistics& statistics);

  Index size() const { return size_; }
  View<Scalar> columns(Index first, Index count) { return columns_.columns(first, count); }

  // Sets aside this many columns in all.
  void reserve(Index count) { columns_.grow(count); }

  // The place for a new block of this many columns.
  View<Scalar> incoming(Index count);

  // Adds what is new in that block, and returns its coordinates in the longer basis. Most of its
  // length lies along the columns from `recent` on.
  Matrix<Scalar> absorb(Index count, Index recent);

  // The basis becomes itself times `combinations`, whose columns should be orthonormal.
  void restrict_to(const Matrix<Scalar>& combinations);

  void apply_mass(ConstView<Scalar> block, View<Scalar> image) const;

  // The null space of a singular mass has grown so large in a column that products are noise.
  bool is_spoiled() const { return spoiled_; }

 private:
  bool normalize(Matrix<Scalar> gram, const std::vector<double>& lengths, Matrix<Scalar>& factors);

  const Problem<Scalar>& problem_;
  Statistics& statistics_;
  std::vector<double> coefficients_;  // of B
  std::vector<double> majorant_;
  Block<Scalar> columns_;
  Block<Scalar> image_;
  Index size_ = 0;
  bool spoiled_ = false;
};

}  // namespace plmr
