#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/count/count.h"

namespace plmr::counting {

// One real number a term: it stands for the matrix sum of c_j A_j.
using Combination = std::vector<double>;

// What Gershgorin's circles show.
struct Dominance {
  int sign = 0;           // the matrix is semidefinite to rounding with this sign; zero if unknown
  bool strict = false;    // and definite
  bool diagonal = false;  // it has no other entries
};

// A diagonal matrix added to a combination: a multiple of the identity, and of each term's
// majorant, a diagonal D_j with -D_j <= A_j <= D_j.
struct Padding {
  Combination majorants = {};
  double identity = 0;
};

struct Factored {
  Inertia inertia;
  bool trustworthy = false;
  double growth = 0;
  Combination witness = {};  // x* A_j x, for an x that makes the combination negative
};

// All that counting needs of a problem, with the scalar type hidden.
class Combinations {
 public:
  virtual ~Combinations() = default;

  virtual Index order() const = 0;
  virtual std::size_t size() const = 0;
  virtual bool is_linear() const = 0;
  virtual const Expression& function(std::size_t term) const = 0;
  virtual const std::string& label(std::size_t term) const = 0;

  // The work of one factorization, in real operations.
  virtual double factor_work() const = 0;

  virtual Count count(double shift, Precision precision) = 0;

  // Each with a factorization of its own, `at_once` at a time.
  virtual std::vector<Count> count_side_by_side(std::span<const double> shifts, int at_once) = 0;

  virtual std::vector<double> diagonal(const Combination& combination) const = 0;
  virtual Dominance dominance(const Combination& combination) const = 0;

  // A c > 0 with which the combination is c times its diagonal or more, if that is cheap to prove;
  // a negative c for the same of its negative; and otherwise zero.
  virtual double definite_share(const Combination& combination) const = 0;

  // Problem::row_weights, but zero for a row without entries.
  virtual std::vector<double> row_sizes(const Combination& combination) const = 0;

  // Problem::absolute_sum
  virtual std::vector<double> absolute_sum(const Combination& combination) const = 0;

  // The most that the term's majorant exceeds its row sizes by, as a factor.
  virtual double majorant_excess(std::size_t term) const = 0;

  // The relative size of the last digit that the term's entries carry; zero for full precision.
  virtual double entry_rounding(std::size_t term) const = 0;

  // Problem::entry_noise
  virtual double entry_noise(std::size_t term) const = 0;

  virtual Index longest_row() const = 0;

  // The negative eigenvalues of the combination, unless its pivots cannot be trusted.
  virtual std::optional<Index> negatives(const Combination& combination, Precision precision) = 0;

  virtual Factored factor(const Combination& combination, const Padding& padding,
                          bool with_witness) = 0;
};

// The inverse does the factoring, and must outlive the result.
template <class Scalar>
std::unique_ptr<Combinations> make_combinations(ShiftedInverse<Scalar>& inverse);

}  // namespace plmr::counting
