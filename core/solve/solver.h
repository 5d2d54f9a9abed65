#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "core/solve/observer.h"
#include "core/solve/options.h"

// The library's entry points. Bad input throws InputError, and a job beyond Options::memory_budget
// throws MemoryError before it starts. Falling short is not an error: the certificate says so.
namespace plmr {

// GCC 12 crashes if it first meets the default members of Term in a braced list of terms.
static_assert(sizeof(Term<double>{Expression("1")}) == sizeof(Term<Complex>{Expression("1")}));

// A stretch that holds more eigenvalues than were found in it.
struct Shortfall {
  Interval interval;
  Index expected = 0;
  Index found = 0;
};

struct Certificate {
  bool complete = false;  // never with Basis::kNone
  Index expected = 0;     // from inertia counts; with Basis::kNone the number asked for, if any
  Index found = 0;
  Basis basis = Basis::kNone;
  std::vector<Shortfall> shortfalls;
  std::vector<std::string> reasons;  // why the job fell short; empty if it did what was asked
  std::vector<std::string> notes;    // worth knowing, such as a cut through a multiple eigenvalue
};

struct Summary {
  Certificate certificate;
  Statistics statistics;
  bool cancelled = false;
};

// What a caller may bring to a job.
template <class Scalar>
struct Aids {
  View<const Scalar> start = {};  // approximate eigenvectors, in any order

  // Used at every shift, in place of Options::preconditioner.
  std::shared_ptr<const Preconditioner<Scalar>> preconditioner = nullptr;
};

// Plans the selection and solves it.
template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
              Observer& observer, const Aids<Scalar>& aids = {});

// Solves the slices of a plan: a whole one, some of its slices, or one resumed from checkpoints.
// The certificate speaks of these slices alone.
template <class Scalar>
Summary solve(const Problem<Scalar>& problem, const Plan& plan, const Options& options,
              Observer& observer, const Aids<Scalar>& aids = {});

// The plan that solve() would follow, in `slices` slices if that is not zero. With one slice and an
// interval, this is the count of its eigenvalues. Throws Cancelled.
template <class Scalar>
Plan plan(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
          Index slices, Context& context, Statistics& statistics);

// About the most memory that a job takes beyond the problem. May run the symbolic analysis.
template <class Scalar>
std::size_t job_bytes(const Problem<Scalar>& problem, const Options& options, Context& context);

}  // namespace plmr
