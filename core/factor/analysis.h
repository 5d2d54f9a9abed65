#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "core/context.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr {

struct Inertia {
  Index negative = 0;
  Index zero = 0;  // pivots that cancelled to rounding
  Index positive = 0;
};

// What one factorization takes if no pivot is delayed.
struct FactorCost {
  Index entries = 0;           // of L, with its diagonal
  double flops = 0;            // real operations
  std::size_t peak_bytes = 0;  // factor and workspace
  std::size_t disk_bytes = 0;  // zero if the factor stays in memory
};

// The ordering and symbolic analysis of the pattern that a set of matrices share. One serves every
// real combination of them, on any number of threads.
template <class Scalar>
class Analysis {
 public:
  Analysis(std::vector<std::shared_ptr<const HermitianMatrix<Scalar>>> matrices, Context& context);
  ~Analysis();

  FactorCost cost() const;
  std::size_t bytes() const;

  struct Data;
  const Data& data() const { return *data_; }

 private:
  std::unique_ptr<Data> data_;
};

}  // namespace plmr
