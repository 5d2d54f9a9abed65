#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/count/survey.h"

namespace plmr::counting {

// A trusted cut with the number of the stretch's eigenvalues below it.
struct Rung {
  Probe probe;
  Index below = 0;

  double shift() const { return probe.cut.shift; }
};

// The counts known in one stretch, ascending, and the search for more. Eigenvalues are numbered
// from zero within the stretch.
class Ladder {
 public:
  Ladder(const Stretch& stretch, Counter& counter, Findings& findings);

  const Stretch& stretch() const { return stretch_; }
  const std::vector<Rung>& rungs() const { return rungs_; }
  Index count() const { return stretch_.count(); }

  // Counts at the shift, or on both sides if an eigenvalue is there. False if nothing was learnt.
  bool add(double shift);

  // The number of eigenvalues below a shift anywhere on the line, give or take those on it.
  Index below(double shift);

  // A shift that should have about `aim` eigenvalues below it, for a fractional aim between 0 and
  // count(). Successive attempts vary the method, so that the search cannot stall.
  double propose(double aim, int attempt);

  // Cuts around the eigenvalues first .. last - 1, with few others between them and not much empty
  // room. With `as_given` the stretch's own cuts are kept unless they are plainly of no use.
  std::array<Rung, 2> bracket(Index first, Index last, bool as_given);

  // The same from the counts known already.
  std::array<Rung, 2> known_bracket(Index first, Index last) const;

  // The cuts nearest to one eigenvalue: `relative` to its size apart, or as near as counts can be
  // trusted, or twice resolution().
  std::array<Rung, 2> enclose(Index place, double relative);

  // No cut comes nearer than this to zero.
  double resolution();

  // The slice between two rungs that takes what it holds of first .. last - 1.
  Slice slice(const Rung& low, const Rung& high, Index first, Index last) const;

  // The size of lambda under which a search is linear rather than logarithmic.
  double scale();

 private:
  bool insert(const Probe& probe);

  // The place of the first rung with at least this many eigenvalues below it.
  std::size_t first_with(double below) const;

  // For an interval that spans orders of magnitude, seen from zero or from a pole: its middle on
  // that scale.
  std::optional<double> logarithmic_middle(Interval interval);

  void close_in(Index first, Index last, int side);
  Rung with_room(const Rung& rung, int side, double spacing);

  Stretch stretch_;
  Counter& counter_;
  Findings& findings_;
  std::vector<Rung> rungs_;
  std::optional<double> scale_;
};

}  // namespace plmr::counting
