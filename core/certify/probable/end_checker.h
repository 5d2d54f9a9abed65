#pragma once

#include <string>
#include <vector>

#include "core/certify/probable/end_bounds.h"
#include "core/certify/probable/end_request.h"
#include "core/certify/random_test.h"
#include "core/certify/report.h"

namespace plmr {

// Decides without a factorization whether some pairs are the first of an end. It takes nothing on
// trust from the search but that the preconditioner is what its class says.
template <class Scalar>
class EndChecker {
 public:
  enum class Verdict {
    kPassed,
    kInaccurate,  // `excess` says by how much
    kTooFew,      // the selection reaches beyond the pairs
    kMissing,     // an eigenvalue among them; `directions` lead to it
    kUndecided,   // `reason` says why
  };

  struct Finding {
    Verdict verdict = Verdict::kUndecided;
    double excess = 1;  // the largest error bound or backward error, over what is allowed
    Index skipped = 0;  // pairs before the selection that are no zeros
    Block<Scalar> directions = {};
    std::string reason = {};
  };

  // Without `certify` no test is run, and nothing is claimed.
  EndChecker(const SpectrumEnd<Scalar>& end, const EndRequest& request, const Demands& demands,
             bool certify, std::uint64_t seed, Context& context, Statistics& statistics);

  // For a linear problem, the least share of its diagonal that the mass is shown to have. Zero if
  // it is not shown definite, and then nothing can pass.
  double mass_share();

  // With `settle`, accepts fewer digits than were asked for. A test takes at most `most_steps`.
  Finding check(const EndPairs<Scalar>& pairs, const Preconditioner<Scalar>* preconditioner,
                bool settle, double most_steps);

  // Withdraws the last verdict.
  void give_up(std::string reason);

  // Delivers the selection among the pairs that were checked last: as certified if they passed.

  // With `given`, those vectors are held against the pairs and delivered in their place.
  Certificate conclude(const EndPairs<Scalar>& pairs, std::optional<View<const Scalar>> given,
                       std::vector<std::string> notes, Observer& observer);

 private:
  Finding examine(const EndPairs<Scalar>& pairs, const Preconditioner<Scalar>* preconditioner,
                  bool settle, double most_steps);
  bool bound_descent(std::span<const double> values, double top,
                     const Preconditioner<Scalar>* preconditioner, double most_steps);
  double enclose(const EndBounds<Scalar>& bounds, double tau);
  TestOutcome<Scalar> test_at(double tau, const EndPairs<Scalar>& pairs,
                              const Preconditioner<Scalar>* preconditioner, double most_steps);
  void hold_against_request(const Enclosed& pair, Report& report) const;

  const SpectrumEnd<Scalar>& end_;
  EndRequest request_;
  Demands demands_;
  bool certify_;
  Context& context_;
  Statistics& statistics_;
  RandomTest<Scalar> test_;

  std::vector<double> descent_;     // a diagonal below -F'
  double falls_from_ = -kInfinity;  // where that begins to hold
  std::optional<double> mass_share_;
  std::optional<bool> starts_definite_;

  // Of the last check.
  std::vector<Enclosed> enclosed_;
  double tau_ = -kInfinity;
  bool passed_ = false;
  std::string reason_;
};

}  // namespace plmr
