#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/subspace/krylov_basis.h"

namespace plmr {

// Long columns whose random sketches are orthonormal, which keeps the columns themselves well
// conditioned. A new block's shares come from the sketches alone, so that the columns are read only
// once for each block: to subtract them, and to form whatever else is wanted of them.
template <class Scalar>
class SketchedSpace {
 public:
  SketchedSpace(Index rows, Statistics& statistics) : statistics_(statistics), columns_(rows, 1) {}

  // Drops all columns. Lengths are measured with these weights on the rows. `spare` columns may be
  // formed beyond `capacity`.
  void reset(const std::vector<double>& weights, Index capacity, Index spare, std::uint64_t seed);

  Index size() const { return size_; }
  View<const Scalar> columns() const { return columns_.columns(0, size_); }

  // The coordinates that a block will have once it has been added. None if part of it is in the
  // space already, to rounding.
  std::optional<Matrix<Scalar>> locate(ConstView<Scalar> block);

  // Adds the block that was located last. Returns the longer space's columns times `combinations`,
  // valid until the next call.
  View<const Scalar> add(ConstView<Scalar> block, const Matrix<Scalar>& combinations);

 private:
  // Rows that one fold adds up, and so cannot tell apart, are apart in the other.
  struct Fold {
    Index length = 0;
    std::vector<double> weights = {};
  };

  void sketch(ConstView<Scalar> block, View<Scalar> result) const;

  Statistics& statistics_;
  Block<Scalar> columns_;
  Index size_ = 0;
  std::array<Fold, 2> folds_;
  std::optional<KrylovBasis<Scalar>> sketches_;
  Matrix<Scalar> newest_;  // the located block's new columns, from the older ones and the block
};

}  // namespace plmr
