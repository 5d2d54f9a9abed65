#pragma once

#include <span>

#include "core/dense/block.h"

namespace plmr {

struct TridiagonalEigen {
  View<const double> vectors;
  std::span<const int> ascending;  // the columns, by their eigenvalues
};

// The eigenpairs of a symmetric tridiagonal matrix of norm near one, whose subdiagonal is not
// negative. Entry k of `diagonal` becomes the eigenvalue of column k, and `subdiagonal` is
// destroyed. The result lasts until this thread's next call.
TridiagonalEigen tridiagonal_eigen(std::span<double> diagonal, std::span<double> subdiagonal);

}  // namespace plmr
