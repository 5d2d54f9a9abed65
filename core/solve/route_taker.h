#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/solve/unfactored.h"

namespace plmr {

// Tries the route without factorizations for one job, at most once. Where there is no certificate,
// nothing was delivered, the job goes on to counts, and `notes` may say why.
template <class Scalar>
class RouteTaker {
 public:
  RouteTaker(const Problem<Scalar>& problem, const Selection& selection, const Options& options,
             const Aids<Scalar>& aids, const VectorSource<Scalar>* given, Observer& observer,
             Statistics& statistics)
      : problem_(problem),
        question_{selection, options, aids.preconditioner != nullptr, aids.near_null.cols > 0},
        aids_(aids),
        given_(given),
        observer_(observer),
        statistics_(statistics) {}

  std::optional<Certificate> if_better(std::vector<std::string>& notes) {
    const auto route = choose_route(problem_, question_, observer_, statistics_);
    if (!route) return std::nullopt;
    const Options& options = question_.options;
    UnfactoredResult result =
        solve_unfactored(problem_, *route, options, aids_, given_, observer_, statistics_);
    if (result.certificate) return std::move(result.certificate);
    if (!options.certify) return std::nullopt;
    if (options.evidence == EvidencePolicy::kProbable || !problem_.has_matrices())
      throw InputError(result.why_not);
    notes.push_back(result.why_not + ", so the job changed to inertia counts");
    question_.test_declined = true;
    choose_route(problem_, question_, observer_, statistics_);  // refuses them if they are hopeless
    return std::nullopt;
  }

  // Once counts are known not to fit the memory.
  std::optional<Certificate> if_possible(std::vector<std::string>& notes) {
    question_.counts_refused = true;
    return if_better(notes);
  }

 private:
  const Problem<Scalar>& problem_;
  RouteQuestion question_;
  const Aids<Scalar>& aids_;
  const VectorSource<Scalar>* given_;
  Observer& observer_;
  Statistics& statistics_;
};

}  // namespace plmr
