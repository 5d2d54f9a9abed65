#include "core/solve/shifted_inverse.h"

namespace plmr {

template <class Scalar>
std::optional<Index> ShiftedInverse<Scalar>::count_negatives(double shift) {
  if (!factor_) {
    factor_ = std::make_unique<Ldl<Scalar>>(problem_.base().analysis(context_, statistics_));
  }
  const Stopwatch stopwatch(statistics_.factor_seconds);
  factor_->factor(problem_.at(shift).values, context_);
  factored_shift_ = shift;
  ++statistics_.factorizations;
  if (!factor_->trustworthy()) return std::nullopt;
  return factor_->inertia().negative;
}

template <class Scalar>
void ShiftedInverse<Scalar>::move_to(double shift, bool single_precision) {
  if (is_exact(options_, aids_)) {
    if (factored_shift_ != shift) count_negatives(shift);
    const Stopwatch stopwatch(statistics_.factor_seconds);
    if (single_precision) {
      factor_->demote();
      factored_shift_.reset();
    }
    return;
  }
  // Memory is why one takes an approximate inverse, so never hold two factors.
  factor_.reset();
  approximate_ = aids_.preconditioner;
  if (approximate_) return;
  approximate_ = make_preconditioner(problem_.base(), problem_.turn(shift), options_.preconditioner,
                                     context_, statistics_);
}

template <class Scalar>
void ShiftedInverse<Scalar>::apply(View<Scalar> block, Context& context) const {
  if (approximate_) {
    approximate_->apply(block, context);
  } else {
    factor_->solve(block);
  }
}

template class ShiftedInverse<double>;
template class ShiftedInverse<Complex>;

}  // namespace plmr
