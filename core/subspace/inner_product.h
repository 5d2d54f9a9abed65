#pragma once

#include <functional>
#include <vector>

#include "core/dense/block.h"

namespace plmr {

// x* B y for a semidefinite B. With its rows alone it is the Euclidean one.
template <class Scalar>
struct InnerProduct {
  Index rows = 0;
  std::vector<double> majorant = {};  // a diagonal that bounds the absolute values of B
  std::function<void(ConstView<Scalar> block, View<Scalar> image)> apply = {};
};

}  // namespace plmr
