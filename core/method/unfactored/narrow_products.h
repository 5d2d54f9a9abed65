#pragma once

#include <cstddef>
#include <optional>

#include "core/problem/problem.h"

namespace plmr {

// The same problem, with a compact copy of each irregular matrix that makes products with one or
// two vectors quicker. None if no term would gain.
template <class Scalar>
std::optional<Problem<Scalar>> with_narrow_products(const Problem<Scalar>& problem,
                                                    Context& context);

// The most that the copies take.
template <class Scalar>
std::size_t narrow_products_bytes(const Problem<Scalar>& problem);

}  // namespace plmr
