#pragma once

#include <cstddef>
#include <memory>

#include "core/problem/problem.h"

namespace plmr {

// An approximate inverse of T(shift). May be applied from many threads at once.
template <class Scalar>
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  // Overwrites the block B with M^-1 B.
  virtual void apply(View<Scalar> block, Context& context) const = 0;

  // The same to about six digits, where that is quicker. It need not be exactly linear.
  virtual void apply_roughly(View<Scalar> block, Context& context) const { apply(block, context); }

  // M is known to be Hermitian positive definite, and apply() is linear to the rounding of double
  // precision. The random test uses no other preconditioner: its verdict rests on this.
  virtual bool is_positive_definite() const { return false; }

  virtual std::size_t bytes() const { return 0; }
};

enum class PreconditionerKind { kExact, kIncomplete, kDiagonal, kNone, kMultigrid, kAuto };

struct PreconditionerOptions {
  PreconditionerKind kind = PreconditionerKind::kExact;
  double drop_tolerance = 1e-4;  // kIncomplete
  double max_fill = 0;           // kIncomplete: entries of L over those of T; zero is automatic
  bool absolute = false;         // use |D| in place of D, which is positive definite
  double inner_tolerance = 0;    // if positive, a Krylov solve to this tolerance around the kind
  int inner_iterations = 50;     // the most steps of that solve
};

// Throws InputError if an option is out of range.
void validate(const PreconditionerOptions& options);

// Builds the preconditioner of T(shift). With `approximation`, that matrix is factored in the place
// of T(shift). Multigrid keeps the `near_null` vectors, such as rigid-body motions, on all levels.
// kAuto never factors exactly. The result may refer to `problem`, which must outlive it. Throws
// InputError.
template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_preconditioner(
    const Problem<Scalar>& problem, double shift, const PreconditionerOptions& options,
    Context& context, Statistics& statistics,
    std::shared_ptr<const HermitianMatrix<Scalar>> approximation = nullptr,
    ConstView<Scalar> near_null = {});

// The most memory that make_preconditioner() takes, found without factoring.
template <class Scalar>
std::size_t preconditioner_bytes(const Problem<Scalar>& problem,
                                 const PreconditionerOptions& options, Context& context);

}  // namespace plmr
