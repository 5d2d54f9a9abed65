#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/count/combinations.h"
#include "core/function/range.h"

namespace plmr::counting {

// A matrix that is singular to this, with its rows equilibrated, may stand for a singular one:
// files keep about fourteen digits.
inline constexpr double kNullLevel = 1e-13;

// A Count::margin that keeps a count clear of whatever such a null space brings in.
inline constexpr double kSafeMargin = 100 * kNullLevel;

// T(lambda) is singular for every lambda.
class SingularProblem : public InputError {
 public:
  SingularProblem();
};

// Sizes of lambda at which two matrices are in balance, over their rows. Zero if they share none.
struct RowScales {
  double smallest = 0;
  double typical = 0;
  double largest = 0;
};

// Trusted counts just outside the eigenvalues that rounding of the entries could have moved off
// zero, with a hundred times as much empty room beyond.
struct ZeroFence {
  Count below;
  Count above;

  bool holds(Interval place) const {
    return below.cut.shift <= place.low && place.high <= above.cut.shift;
  }
};

// What has been learnt of a problem's spectrum. It can be handed from one task to another.
struct Knowledge {
  std::map<double, Count> counts;
  std::vector<double> clusters;  // places where an eigenvalue seems to have many copies
  bool sharp = false;            // counts that double precision cannot give are made in extended
  bool zeros_sought = false;
  std::optional<ZeroFence> zeros;
};

// Counts at shifts, each made once, in as much precision as they need.
class Counter {
 public:
  // Up to `at_once` factorizations may be held side by side.
  Counter(Combinations& terms, int at_once, Context& context, const Statistics& statistics);

  Combinations& terms() const { return terms_; }
  int at_once() const { return at_once_; }
  Index factorizations() const { return statistics_.factorizations; }
  void poll() const { context_.poll(); }
  Knowledge& knowledge() { return known_; }

  const Count& at(double shift);

  // Counts at all the shifts side by side, for later calls of at().
  void prepare(std::span<const double> shifts);

  // Allows extended precision from now on. False if it was allowed already. Throws SingularProblem,
  // as more digits would only resolve the noise in such a problem.
  bool sharpen();

  // The count at a cut, taken there or implied by equal counts on both sides within `stretch`, in
  // which all eigenvalues are of one type. None if no count can be trusted.
  std::optional<Index> negatives_at(double shift, Interval stretch);

  // The count at the shift of a problem whose eigenvalues are each within `leeway` of ours. It
  // needs no solves, and so no triangular factor. None unless T' is a definite matrix.
  std::optional<Index> negatives_within(double shift, double leeway);

  // About the nearest clear shift to `origin`, at a signed offset between the two given.
  std::optional<Count> nearest_clear(double origin, double first_offset, double last_offset,
                                     double least_margin = 0);

  // A step from `shift` that no eigenvalue's rounding level is much below. `span` is the length
  // of the stretch of interest.
  double rounding_step(double shift, double span) const;

  // Where the change of T from `shift` on equals T(shift) in size.
  RowScales scales_at(double shift) const;
  RowScales balance(const Combination& numerator, const Combination& denominator) const;

  Combination values(double shift) const;
  Combination slopes(double shift) const;
  std::vector<Enclosure> enclosures(Interval interval) const;

  // Every function is smooth on the interval, as far as one enclosure shows.
  bool is_smooth(Interval interval) const;

 private:
  std::optional<Count> count_by_dominance(double shift) const;

  Combinations& terms_;
  int at_once_;
  Context& context_;
  const Statistics& statistics_;
  std::optional<std::size_t> leading_;
  Knowledge known_;
};

// A combination of the terms with no special relation between its coefficients. It is singular
// if they share a null vector, and as a rule only then.
Combination generic_combination(const Combinations& terms);

// The dimension of its null space, to kNullLevel.
Index generic_nullity(Combinations& terms);

}  // namespace plmr::counting
