#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/dense/block.h"

namespace plmr::multigrid {

// A sparse matrix by rows. Each entry is `width` values, for the columns from its own on.
struct Rows {
  Index width = 1;
  std::vector<Index> starts = {0};
  std::vector<std::int32_t> columns;
  std::vector<float> values;

  Index order() const { return std::ssize(starts) - 1; }
};

// The matrix is I + L + L^T. Only L is kept, so a cycle is exactly symmetric.
struct Level {
  Rows lower;
  Rows prolongation;  // from the next level; no rows if there is none
};

struct Hierarchy {
  std::vector<double> scaling;  // of the finest level
  std::vector<Level> levels;
  Block<double> root;  // R, with R R^T the inverse of the dense level under the last; may be empty

  std::size_t bytes() const;
  std::size_t work_bytes() const;
};

// Columns pass through a cycle side by side, as many as fill this.
inline constexpr Index kRowBytes = 32;

// Applies a V-cycle in the arithmetic of Real, times `factor`, to at most kRowBytes / sizeof(Real)
// columns. `work` has work_bytes(), aligned to a cache line.
template <class Real>
void cycle(const Hierarchy& hierarchy, double factor, View<double> block, void* work);

}  // namespace plmr::multigrid
