#pragma once

#include <optional>
#include <span>

#include "core/count/plan.h"
#include "core/dense/block.h"

namespace plmr {

// Approximate eigenpairs, in any order and scaling.
template <class Scalar>
struct Candidates {
  std::span<const double> values;
  View<const Scalar> vectors;

  Index size() const { return vectors.cols; }
};

// A part of a slice, with the pairs that are said to fill it.
template <class Scalar>
struct Segment {
  Slice slice;
  Candidates<Scalar> candidates;

  // Counts show that all its eigenvalues lie in here. Only then may the candidates be fewer than
  // the eigenvalues: any copy stands for any other.
  std::optional<Interval> fence = {};

  // More vectors of the answer lie beyond that cut, and ours must be orthogonal to them.
  bool joins_below = false;
  bool joins_above = false;
};

}  // namespace plmr
