#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/certify/certificate.h"
#include "core/certify/merge.h"
#include "core/certify/vector_source.h"
#include "core/method/aids.h"
#include "core/solve/observer.h"
#include "core/solve/options.h"

// The library's entry points. Bad input throws InputError, and work beyond Options::memory_budget
// throws MemoryError before it takes the memory. Falling short is not an error: the certificate
// says so.
namespace plmr {

// GCC 12 crashes if it first meets the default members of Term in a braced list of terms.
static_assert(sizeof(Term<double>{Expression("1")}) == sizeof(Term<Complex>{Expression("1")}));

struct Summary {
  Certificate certificate;
  Statistics statistics;
  bool cancelled = false;
};

// Finds the selection's eigenpairs.
template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
              Observer& observer, const Aids<Scalar>& aids = {});

// Solves the slices of a plan: a whole one, some of its slices, or one resumed from checkpoints.
// The certificate speaks of these slices alone; merge() joins such certificates.
template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Plan& plan, const Options& options,
              Observer& observer, const Aids<Scalar>& aids = {});

// Checks that anyone's vectors are the selection's, with the digits that the tolerance stands for.
// The observer gets their values.
template <class Scalar>
Summary verify(const Problem<Scalar>& problem, const Selection& selection,
               const VectorSource<Scalar>& vectors, const Options& options, Observer& observer);

// A plan for the selection, in `slices` slices if that is not zero. With one slice and an interval,
// this is the count of its eigenvalues. Throws Cancelled.
template <class Scalar>
Plan plan(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
          Index slices, Context& context, Statistics& statistics);

// The number of eigenvalues between each two of the ascending edges. A bin holds its low edge, and
// the last also its high one. Throws Cancelled.
template <class Scalar>
std::vector<Index> count_bins(const Problem<Scalar>& problem, std::span<const double> edges,
                              const Options& options, Context& context, Statistics& statistics,
                              Certificate& certificate);

// What a job would take.
struct Forecast {
  std::string route = {};
  std::size_t bytes = 0;    // beyond the problem's own
  double factor_flops = 0;  // of one factorization
  Index factor_entries = 0;
  Index factorizations = 0;  // of the whole job, roughly
  Index solves = 0;
  std::vector<std::string> notes = {};
};

// Solves nothing, but may run the symbolic analysis.
template <class Scalar>
Forecast forecast(const Problem<Scalar>& problem, const Selection& selection,
                  const Options& options, Context& context);

// About the most memory that a job takes beyond the problem, whatever its selection. May run the
// symbolic analysis.
template <class Scalar>
std::size_t job_bytes(const Problem<Scalar>& problem, const Options& options, Context& context);

}  // namespace plmr
