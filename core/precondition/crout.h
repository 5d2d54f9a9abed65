#pragma once

#include "core/context.h"
#include "core/factor/triangular_factor.h"
#include "core/precondition/scaled_sum.h"

namespace plmr {

struct DropRule {
  double tolerance = 0;  // drops an entry of L D under this times the 2-norm of the matrix's column
  Index budget = 0;      // the most entries of L below its diagonal
};

enum class CroutOutcome { kComplete, kIncomplete, kOverBudget };

// Refills the factor, in its order except where pivoting departs from it. The result is never
// singular.
template <class Scalar>
CroutOutcome factor_incompletely(const ScaledSum<Scalar>& matrix, DropRule rule,
                                 sparse::TriangularFactor<Scalar>& factor, Context& context);

}  // namespace plmr
