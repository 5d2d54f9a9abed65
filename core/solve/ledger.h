#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/solve/bplmr.h"
#include "core/solve/report.h"

namespace plmr {

// A counted point of a sweep.
struct Mark {
  double point = 0;
  Index below = 0;  // the slice's eigenvalues that the sweep meets before it
};

// The accounts of one slice: counts against converged pairs. An eigenpair is reported only once
// the stretch that holds it has exactly as many pairs as its counts say, or has been given up.
template <class Scalar>
class Ledger {
 public:
  Ledger(const OrientedProblem<Scalar>& problem, const Slice& slice, Index slice_number,
         Bplmr<Scalar>& engine, Observer& observer, Report& report);

  bool is_closed() const { return certified_.below >= last_wanted_; }

  // Everything below this mark is accounted for.
  const Mark& certified() const { return certified_; }

  // The marks beyond it, ascending. The last is the end of the slice.
  const std::vector<Mark>& ahead() const { return ahead_; }

  // Every eigenvalue in this stretch is either locked or still sought.
  Interval known_stretch() const {
    return {std::max(start_, engine_.locked().horizon()), ahead_.back().point};
  }

  // Enters a count, unless it contradicts the others.
  std::optional<Mark> record(double point, Index negatives);

  // Eigenvalues below the mark that have not converged yet.
  Index missing(const Mark& mark) const;

  // The rough Ritz values that are not locked and lie above the certified mark, ascending.
  std::vector<double> open_values() const;
  Index visible_below(const Mark& mark) const;

  // Eigenvalues of the slice that have converged.
  Index found() const;

  // Eigenvalues below the next mark that the selection leaves out.
  Index unwanted() const;

  // Certifies and reports up to each mark whose count is met. False if the pairs below the next
  // mark cannot be right as they are, and were unlocked to be converged more strictly.
  bool advance();

  // Whether bisect() may be tried below the next mark, and whether advance() waits for it, as the
  // pairs there lack their digits even after a second convergence.
  bool may_bisect() const { return bisection_is_possible_ && bisected_ != next_ranks(); }
  bool awaits_bisection() const { return awaits_bisection_; }

  // Finds and reports all that is wanted below the next mark by the last resort, if that succeeds.
  bool bisect();

  // Reports what was found below the next mark, or in all that is left, as a shortfall.
  void give_up(bool whole_rest);

 private:
  std::pair<Index, Index> next_ranks() const { return {certified_.below, ahead_.front().below}; }
  void settle_strays();
  bool is_clear(const Mark& mark) const;
  bool is_one_eigenvalue(const Mark& mark, const std::vector<Index>& places) const;
  std::optional<double> first_inaccurate(const std::vector<Index>& places,
                                         const std::vector<double>& errors) const;
  bool is_unresolved(const std::vector<Index>& places) const;
  std::vector<double> errors_of(const std::vector<Index>& places, const Mark& mark) const;
  void report(const std::vector<Index>& places, const std::vector<double>& errors, Index rank);
  void skip_to(const Mark& mark);
  void pass(const Mark& mark);
  void note_shortfall(const Mark& mark, Index found);
  void note_cut_multiple(const std::vector<Index>& places, const std::vector<double>& errors);
  void note_cut_multiple(double value);

  const OrientedProblem<Scalar>& problem_;
  Slice slice_;
  Index slice_number_;
  Bplmr<Scalar>& engine_;
  Observer& observer_;
  Report& report_;
  double start_;                    // no eigenvalue above this was left out
  Index first_wanted_;              // ranks in the order of the sweep
  Index last_wanted_;               // one past
  double last_value_ = -kInfinity;  // the highest accounted for
  Mark certified_;
  std::vector<Mark> ahead_;
  bool bisection_is_possible_;
  bool retried_ = false;              // the open pairs have been converged a second time
  std::pair<Index, Index> bisected_;  // the ranks last tried
  bool awaits_bisection_ = false;
  bool spoiled_ = false;  // something below `certified_` is missing, so no more checkpoints
};

}  // namespace plmr
