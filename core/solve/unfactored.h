#pragma once

#include <optional>
#include <string>

#include "core/certify/certificate.h"
#include "core/certify/observer.h"
#include "core/certify/vector_source.h"
#include "core/method/aids.h"
#include "core/solve/route.h"

namespace plmr {

// Either a certificate, or why the job is better left to counts: nothing was delivered then.
struct UnfactoredResult {
  std::optional<Certificate> certificate;
  std::string why_not = {};
};

// Solves a selection at an end of the spectrum by products alone, and checks it by the random test.
// With `given`, it starts from those vectors, and says whether they are the selection.
template <class Scalar>
UnfactoredResult solve_unfactored(const Problem<Scalar>& problem, const UnfactoredRoute& route,
                                  const Options& options, const Aids<Scalar>& aids,
                                  const VectorSource<Scalar>* given, Observer& observer,
                                  Statistics& statistics);

}  // namespace plmr
