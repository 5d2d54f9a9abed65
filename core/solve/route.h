#pragma once

#include <optional>
#include <string>

#include "core/certify/probable/end_request.h"
#include "core/method/options.h"
#include "core/method/unfactored/end_inverse.h"

// Chooses between counts and the route without factorizations. Forecasts are seconds on one
// processor of a nominal speed, so that the choice depends on no clock and no number of threads.
namespace plmr {

// A forecast of memory leaves room for so many pairs past the selection, which may end in a
// cluster.
inline constexpr Index kSparePairs = 6;

struct UnfactoredRoute {
  EndRequest request;
  EndOutlook outlook;
  PreconditionerKind kind = PreconditionerKind::kNone;  // never kAuto
  bool own_preconditioner = false;
  Index wanted = 0;     // pairs, as far as the request says
  double products = 0;  // forecast
  double seconds = 0;
  std::size_t bytes = 0;  // that it can put to use, within the limit if that is possible

  // About what counts would take, if the job may fall back on them.
  std::optional<double> counts_seconds = {};
  std::string note = {};
};

struct RouteQuestion {
  const Selection& selection;
  const Options& options;
  bool own_preconditioner = false;
  bool has_near_null = false;
  bool counts_refused = false;  // for lack of memory
  bool test_declined = false;
};

// None stands for counts. Throws InputError if the random test is demanded where it cannot serve,
// and MemoryError if a sample shows that counts are far beyond reach and nothing else may be used.
template <class Scalar>
std::optional<UnfactoredRoute> choose_route(const Problem<Scalar>& problem,
                                            const RouteQuestion& question, Context& context,
                                            Statistics& statistics);

// The memory that the route takes for this many pairs.
template <class Scalar>
std::size_t unfactored_bytes(const Problem<Scalar>& problem, const UnfactoredRoute& route,
                             const Options& options, Index pairs, Context& context);

}  // namespace plmr
