#pragma once

#include <optional>
#include <vector>

#include "core/method/bplmr.h"
#include "core/sweep/outbox.h"

namespace plmr {

// Steers a window by the counts at its shifts: how many eigenvalues are missing, and where. It
// judges nothing. A wrong count here can only make the checker object.
template <class Scalar>
class Tally {
 public:
  // A count in the direction of the sweep.
  struct Entry {
    double point = 0;
    Index below = 0;  // the slice's eigenvalues that the sweep meets before it
  };

  Tally(const OrientedProblem<Scalar>& problem, const Slice& slice, Bplmr<Scalar>& engine,
        Outbox<Scalar>& outbox, Report& report);

  // All is done, or the window cannot go on.
  bool is_closed() const { return troubled_ || passed_.below >= last_wanted_; }

  // Everything below this has converged.
  const Entry& passed() const { return passed_; }

  // The counts beyond it, ascending. The last is the end of the slice.
  const std::vector<Entry>& ahead() const { return ahead_; }

  // Enters a count. One that contradicts the others closes the tally.
  std::optional<Entry> record(double point, Index negatives);

  // Eigenvalues below the entry that have not converged yet.
  Index missing(const Entry& entry) const;

  // The rough Ritz values that are not locked and lie above the point passed, ascending.
  std::vector<double> open_values() const;
  Index visible_below(const Entry& entry) const;

  // Eigenvalues of the slice that have converged.
  Index found() const;

  // Eigenvalues below the next entry that the selection leaves out.
  Index unwanted() const;

  // Passes each entry whose count is met, and sends the pairs on.
  void advance();

  void give_up() { troubled_ = true; }

 private:
  void settle_strays();
  bool is_clear(const Entry& entry) const;

  const OrientedProblem<Scalar>& problem_;
  Slice slice_;
  Bplmr<Scalar>& engine_;
  Outbox<Scalar>& outbox_;
  Report& report_;
  double start_;
  Index first_wanted_;              // ranks in the order of the sweep
  Index last_wanted_;               // one past
  double last_value_ = -kInfinity;  // the highest passed
  Entry passed_;
  std::vector<Entry> ahead_;
  bool troubled_ = false;
};

}  // namespace plmr
