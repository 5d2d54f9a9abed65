#pragma once

#include <cstdint>
#include <vector>

#include "core/dense/small_matrix.h"
#include "core/statistics.h"
#include "core/subspace/inner_product.h"

namespace plmr {

// Columns that are orthonormal in an inner product, with room behind them for a new block.
template <class Scalar>
class KrylovBasis {
 public:
  // Cosines up to `tolerance` between its columns are left as they are.
  KrylovBasis(InnerProduct<Scalar> product, double tolerance, Statistics& statistics);

  Index size() const { return size_; }
  View<Scalar> columns(Index first, Index count) { return columns_.columns(first, count); }

  // Drops all columns, and keeps their memory.
  void reset();

  // Sets aside this many columns in all.
  void reserve(Index count) { columns_.grow(count); }

  // Gives the pages of the unused columns back to the system, until they are next written.
  void release_spare();

  // Random vectors of about this length, in which no row outweighs the others.
  void fill_randomly(std::uint64_t seed, double length, View<Scalar> block) const;

  // The place for a new block of this many columns.
  View<Scalar> incoming(Index count);

  // Adds what is new in that block, and returns its coordinates in the longer basis. Most of its
  // length lies along the columns from `recent` on.
  Matrix<Scalar> absorb(Index count, Index recent);

  // The basis becomes itself times `combinations`, whose columns should be orthonormal.
  void restrict_to(const Matrix<Scalar>& combinations);

  void apply_product(ConstView<Scalar> block, View<Scalar> image) const;

  // So much cancels in the products of a column that they are noise.
  bool is_spoiled() const { return spoiled_; }

 private:
  bool normalize(Matrix<Scalar> gram, const std::vector<double>& lengths, bool is_first,
                 Matrix<Scalar>& factors);

  InnerProduct<Scalar> product_;
  double tolerance_;
  Statistics& statistics_;
  Block<Scalar> columns_;
  Block<Scalar> image_;
  Index size_ = 0;
  bool spoiled_ = false;
};

}  // namespace plmr
