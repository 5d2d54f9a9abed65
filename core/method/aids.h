#pragma once

#include <memory>

#include "core/precondition/preconditioner.h"

namespace plmr {

// What a caller may bring to a job.
template <class Scalar>
struct Aids {
  View<const Scalar> start = {};  // approximate eigenvectors, in any order

  // Used at every shift, in place of Options::preconditioner.
  std::shared_ptr<const Preconditioner<Scalar>> preconditioner = nullptr;

  View<const Scalar> near_null = {};  // such as rigid-body modes, for multigrid
};

}  // namespace plmr
