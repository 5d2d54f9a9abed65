#pragma once

#include <cstddef>
#include <memory>

#include "core/precondition/preconditioner.h"
#include "core/precondition/scaled_sum.h"

namespace plmr {

// An incomplete LDL* factorization, as `options` describe it.
template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_incomplete(const ScaledSum<Scalar>& matrix,
                                                              const PreconditionerOptions& options,
                                                              Context& context);

// The memory that it takes if the factor reaches its cap on fill.
template <class Scalar>
std::size_t incomplete_bytes(const sparse::Matrices<Scalar>& matrices,
                             const PreconditionerOptions& options, Context& context);

}  // namespace plmr
