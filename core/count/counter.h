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

// A Probe::margin that keeps a count clear of whatever such a null space brings in.
inline constexpr double kSafeMargin = 100 * kNullLevel;

// Sizes of lambda at which two matrices are in balance, over their rows. Zero if they share none.
struct RowScales {
  double smallest = 0;
  double typical = 0;
  double largest = 0;
};

// Counts at shifts, each made once.
class Counter {
 public:
  Counter(Combinations& terms, int threads, Context& context, Statistics& statistics)
      : terms_(terms), threads_(threads), context_(context), statistics_(statistics) {}

  Combinations& terms() const { return terms_; }
  int threads() const { return threads_; }
  Index factorizations() const { return statistics_.factorizations; }
  void poll() const { context_.poll(); }

  const Probe& at(double shift);

  // Counts at all the shifts side by side, for later calls of at().
  void prepare(std::span<const double> shifts);

  // About the nearest clear shift to `origin`, at a signed offset between the two given.
  std::optional<Probe> nearest_clear(double origin, double first_offset, double last_offset,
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
  Combinations& terms_;
  int threads_;
  Context& context_;
  Statistics& statistics_;
  std::map<double, Probe> known_;
};

}  // namespace plmr::counting
