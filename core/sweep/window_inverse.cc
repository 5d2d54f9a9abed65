#include "core/sweep/window_inverse.h"

namespace plmr {

template <class Scalar>
std::optional<Index> WindowInverse<Scalar>::count_negatives(double shift) {
  // Memory is why one takes an approximate inverse, so never hold two factors.
  approximate_.reset();
  const Factorization<Scalar>& factor = exact_.factor(direction_ * shift);
  singular_ = factor.inertia().zero > 0;
  if (!factor.trustworthy()) return std::nullopt;
  return factor.inertia().negative;
}

template <class Scalar>
void WindowInverse<Scalar>::move_to(double shift, bool single_precision) {
  if (shift_ != shift) approximate_.reset();
  shift_ = shift;
  single_precision_ = single_precision;
  restored_at_ = -1;
  restore();
}

template <class Scalar>
void WindowInverse<Scalar>::restore() const {
  Statistics& statistics = exact_.statistics();
  const double shift = direction_ * shift_.value();
  if (job_.settings.exact) {
    if (restored_at_ == statistics.factorizations) return;
    exact_.factor(shift);
    if (single_precision_) exact_.demote();
    restored_at_ = statistics.factorizations;
    return;
  }
  exact_.release();
  if (!approximate_) approximate_ = job_.aids.preconditioner;
  if (approximate_) return;
  approximate_ =
      make_preconditioner<Scalar>(job_.problem, shift, job_.options.preconditioner,
                                  exact_.context(), statistics, nullptr, job_.aids.near_null);
}

template <class Scalar>
void WindowInverse<Scalar>::apply(View<Scalar> block, Context& context) const {
  restore();
  if (approximate_) {
    approximate_->apply(block, context);
  } else {
    exact_.factorization().solve(block, context);
  }
}

template class WindowInverse<double>;
template class WindowInverse<Complex>;

}  // namespace plmr
