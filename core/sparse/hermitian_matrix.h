#pragma once

#include <cstdint>
#include <vector>

#include "core/scalar.h"

namespace plmr {

// A Hermitian matrix in compressed columns, both triangles stored, rows ascending and distinct.
template <class Scalar>
struct HermitianMatrix {
  Index order = 0;
  std::vector<Index> column_starts;  // order + 1 offsets
  std::vector<std::int32_t> rows;
  std::vector<Scalar> values;
};

}  // namespace plmr
