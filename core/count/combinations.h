#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/count/probe.h"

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
  Combination witness = {};  // x* A_j x, for an x that makes the combination negative
};

// All that planning needs of a problem, with the scalar type hidden.
class Combinations {
 public:
  virtual ~Combinations() = default;

  virtual Index order() const = 0;
  virtual std::size_t size() const = 0;
  virtual const Expression& function(std::size_t term) const = 0;
  virtual const std::string& label(std::size_t term) const = 0;

  // The work of one factorization, in real operations.
  virtual double factor_work() const = 0;

  // May be called from many threads at once.
  virtual Probe probe(double shift, Statistics& statistics) const = 0;

  virtual std::vector<double> diagonal(const Combination& combination) const = 0;
  virtual Dominance dominance(const Combination& combination) const = 0;

  // Problem::row_weights, but zero for a row without entries.
  virtual std::vector<double> row_sizes(const Combination& combination) const = 0;

  // The most that the term's majorant exceeds its row sizes by, as a factor.
  virtual double majorant_excess(std::size_t term) = 0;

  virtual Factored factor(const Combination& combination, const Padding& padding,
                          bool with_witness) = 0;
};

// The arguments must outlive the result.
template <class Scalar>
std::unique_ptr<Combinations> make_combinations(const Problem<Scalar>& problem, Context& context,
                                                Statistics& statistics);

}  // namespace plmr::counting
