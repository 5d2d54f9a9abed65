#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/count/survey.h"

namespace plmr::counting {

// A trusted cut with the number of the stretch's eigenvalues below it.
struct RankedCount {
  Count count;
  Index below = 0;

  double shift() const { return count.cut.shift; }
};

// The counts known in one stretch, ascending, and the search for more. Eigenvalues are numbered
// from zero within the stretch.
class CountTable {
 public:
  // Starts with all that the counter knows of the stretch.
  CountTable(const Stretch& stretch, Counter& counter, Findings& findings);

  const Stretch& stretch() const { return stretch_; }
  const std::vector<RankedCount>& entries() const { return entries_; }
  Index count() const { return stretch_.count(); }

  // Counts at the shift, or on both sides if an eigenvalue is there. False if nothing was learnt.
  bool add(double shift);

  // The number of eigenvalues below a shift anywhere on the line, give or take those that agree
  // with it to eight digits.
  Index below(double shift);

  // A shift that should have about `aim` eigenvalues below it, for a fractional aim between 0 and
  // count(). Successive attempts vary the method, so that the search cannot stall.
  double propose(double aim, int attempt);

  // Cuts around the eigenvalues first .. last - 1, with few others between them and not much empty
  // room. With `as_given` the stretch's own cuts are kept unless they are plainly of no use.
  std::array<RankedCount, 2> bracket(Index first, Index last, bool as_given);

  // The same without the room that bracket() leaves around them.
  std::array<RankedCount, 2> trim(Index first, Index last);

  // The same from the counts known already.
  std::array<RankedCount, 2> known_bracket(Index first, Index last) const;

  // Cuts that have exactly `rank` eigenvalues below them, or failing that a fence around the
  // cluster that reaches across this rank.
  std::array<RankedCount, 2> cut_at_rank(Index rank);

  // Adds a count between two neighbouring entries. False if no count there can be trusted, or as a
  // rule if they are a fence.
  bool divide(const RankedCount& low, const RankedCount& high, bool through_fences = false);

  // Whether the two are so near that all eigenvalues between them count as copies of one.
  bool is_fence(const RankedCount& low, const RankedCount& high) const;

  // The furthest count on that side that equals this one.
  RankedCount outermost(const RankedCount& entry, int side) const;

  // Counts beyond the entry until the empty room from `point` is as wanted, or a good share of what
  // there is. Returns the outermost.
  RankedCount make_room(RankedCount entry, int side, double point, double wanted);

  // Keeps zeros together, if there are any: drops the counts among them.
  void gather_zeros();

  // The slice between two entries that takes what it holds of first .. last - 1.
  Slice slice(const RankedCount& low, const RankedCount& high, Index first, Index last) const;

  // The size of lambda under which a search is linear rather than logarithmic.
  double scale();

 private:
  bool insert(const Count& count);
  bool is_usable(const Count& count) const;
  bool add_around(double shift, Interval neighbours);
  void sharpen_if_blurred(double shift, Interval neighbours);
  std::optional<double> take_cluster(Interval edge);

  // No cut comes nearer than this to zero.
  double resolution();

  // The place of the first entry with at least this many eigenvalues below it.
  std::size_t first_with(double below) const;

  // For an interval that spans orders of magnitude, seen from zero or from a pole: its middle on
  // that scale.
  std::optional<double> logarithmic_middle(Interval interval);

  std::optional<double> by_power_law(Index first, double aim, Interval edge) const;
  void close_in(Index first, Index last, int side);
  RankedCount with_room(const RankedCount& entry, int side, double spacing);

  Stretch stretch_;
  Counter& counter_;
  Findings& findings_;
  std::vector<RankedCount> entries_;
  std::optional<double> scale_;
};

}  // namespace plmr::counting
