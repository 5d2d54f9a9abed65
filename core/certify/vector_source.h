#pragma once

#include <functional>

#include "core/dense/block.h"

namespace plmr {

// Vectors that need not all be in memory at once. Each may be read more than once.
template <class Scalar>
struct VectorSource {
  Index count = 0;
  std::function<void(Index column, View<Scalar> one_column)> read = {};
};

}  // namespace plmr
