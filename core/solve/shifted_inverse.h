#pragma once

#include <memory>
#include <optional>

#include "core/solve/oriented_problem.h"
#include "core/solve/solver.h"

namespace plmr {

// Whether a job's preconditioner is the exact inverse of T(shift).
template <class Scalar>
bool is_exact(const Options& options, const Aids<Scalar>& aids) {
  const PreconditionerOptions& wanted = options.preconditioner;
  return !aids.preconditioner && wanted.kind == PreconditionerKind::kExact && !wanted.absolute &&
         wanted.inner_tolerance == 0;
}

// A window's counts and its preconditioner, which one factorization gives if it is exact.
template <class Scalar>
class ShiftedInverse final : public Preconditioner<Scalar> {
 public:
  ShiftedInverse(const OrientedProblem<Scalar>& problem, const Options& options,
                 const Aids<Scalar>& aids, Context& context, Statistics& statistics)
      : problem_(problem),
        options_(options),
        aids_(aids),
        context_(context),
        statistics_(statistics) {}

  // The number of negative eigenvalues of T(shift), or none if it cannot be trusted. Until the next
  // move_to(), apply() must not be called.
  std::optional<Index> count_negatives(double shift);

  // Whether the last count met a zero pivot, which would hide an eigenvector from the solves.
  bool is_singular() const { return factor_ && factor_->inertia().zero > 0; }

  // Frees the memory of the factors, until the next move_to().
  void release() {
    factor_.reset();
    factored_shift_.reset();
    approximate_.reset();
  }

  // Makes apply() precondition at this shift.
  void move_to(double shift, bool single_precision);

  void apply(View<Scalar> block, Context& context) const override;

 private:
  const OrientedProblem<Scalar>& problem_;
  const Options& options_;
  const Aids<Scalar>& aids_;
  Context& context_;
  Statistics& statistics_;
  std::unique_ptr<Ldl<Scalar>> factor_;
  std::optional<double> factored_shift_;
  std::shared_ptr<const Preconditioner<Scalar>> approximate_;
};

}  // namespace plmr
