#pragma once

#include <cstdint>
#include <span>

#include "core/precondition/preconditioner.h"
#include "core/subspace/search_space.h"

namespace plmr {

// Builds preconditioned Krylov spaces into the search space: section 5.1 of the paper.
template <class Scalar>
class Expansion {
 public:
  Expansion(const OrientedProblem<Scalar>& problem, SearchSpace<Scalar>& space, Context& context,
            Statistics& statistics)
      : problem_(problem), space_(space), context_(context), statistics_(statistics) {}

  // `exact` says that it is the inverse of T(shift). It must stay valid until the next call.
  void use(const Preconditioner<Scalar>& preconditioner, double shift, bool exact);

  // Adds K_(depth+1)(M^+ T(., values), vectors), given the residuals T(vectors, values), which are
  // overwritten. M^+ is the stabilized preconditioner if `stabilize`, and otherwise M^-1.
  void add_krylov_space(ConstView<Scalar> vectors, std::span<const double> values,
                        View<Scalar> residuals, int depth, bool stabilize);

  // Adds `steps` steps of inverse iteration from `count` random vectors; no steps adds them raw.
  void add_fresh_vectors(Index count, int steps, std::uint64_t seed);

  // Adds M^-1 times the residuals, which are destroyed.
  void add_solutions(View<Scalar> residuals);

 private:
  void precondition(View<Scalar> block);
  void invert(ConstView<Scalar> from, View<Scalar> to);
  void add_inverse_iterates(Index count, int steps);
  void add_chains(ConstView<Scalar> vectors, std::span<const double> values, View<Scalar> residuals,
                  int depth, bool stabilize);
  View<Scalar> work(Index columns);

  const OrientedProblem<Scalar>& problem_;
  SearchSpace<Scalar>& space_;
  Context& context_;
  Statistics& statistics_;
  const Preconditioner<Scalar>* preconditioner_ = nullptr;
  double shift_ = 0;
  bool exact_ = false;
  Block<Scalar> work_;
};

}  // namespace plmr
