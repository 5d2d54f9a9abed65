#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "core/count/counter.h"

namespace plmr::counting {

// C_0 + t C_1 + t^2 C_2
using Family = std::array<Combination, 3>;

Combination scaled(Combination combination, double factor);

// Proofs about combinations of the terms. Each tries the diagonal and Gershgorin's circles before
// it factors.
class Definiteness {
 public:
  explicit Definiteness(Counter& counter)
      : counter_(counter), terms_(counter.terms()), term_signs_(terms_.size()) {}

  // The sign with which the matrix is semidefinite to kNullLevel; zero if it is indefinite.
  int semidefinite_sign(const Combination& combination);

  // Of a mass: it may be indefinite by as much as the last digit that its entries carry. `level` is
  // that digit's relative size if it was needed, and otherwise zero.
  struct RoundedSign {
    int sign = 0;
    double level = 0;
  };
  RoundedSign mass_sign(const Combination& combination);

  int term_sign(std::size_t term);

  // The entries that make it indefinite are at the rounding level of its largest.
  bool is_semidefinite_in_norm(const Combination& combination);

  // The inertia with everything below kNullLevel taken as zero.
  Inertia rounded_inertia(const Combination& combination);

  // Every combination with coefficients in these ranges is positive definite.
  bool is_positive(const std::vector<Interval>& ranges);

  // T(lambda) is further than rounding from singular all over the interval.
  bool excludes_eigenvalues(Interval interval);

  struct Search {
    std::optional<double> point = {};
    bool impossible = false;  // there is no such point
  };

  // A t at which the family is positive definite and `confirm`, if given, agrees. C_2 must be
  // negative semidefinite. `scale` is a plausible size of t.
  Search find_positive(const Family& family, double scale, int most_steps,
                       const std::function<bool(double)>& confirm);

 private:
  struct Bound {
    Combination combination;
    Padding padding;
  };

  // A matrix below (side -1) or above (side +1) all that have coefficients in these ranges.
  Bound bound(const std::vector<Interval>& ranges, int side);

  Index negatives_beyond_rounding(const Combination& combination, double level = 0);

  Counter& counter_;
  Combinations& terms_;
  std::vector<std::optional<int>> term_signs_;
};

}  // namespace plmr::counting
