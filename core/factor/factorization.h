#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/context.h"
#include "core/dense/block.h"
#include "core/factor/analysis.h"
#include "core/factor/storage.h"

namespace plmr {

// kExtended is double-double. kSingle may only precondition: its inertia is never trusted.
enum class Precision { kSingle, kDouble, kExtended };

struct FactorRequest {
  std::span<const double> coefficients;
  std::span<const double> corrections = {};  // the coefficients' low words, if any, for kExtended
  Precision precision = Precision::kDouble;
  bool keep_factor = true;  // false for a count alone, which keeps no L
  int threads = 1;
  std::size_t most_bytes = 0;             // with the fill from delayed pivots; zero is no limit
  std::span<const double> diagonal = {};  // added to the combination: none, or one for each row
};

// P S (sum of c_j A_j) S P* = L D L*, with 1x1 and 2x2 threshold pivots that are never perturbed.
// If an entry is not finite, every pivot counts as zero.
template <class Scalar>
class Factorization {
 public:
  virtual ~Factorization() = default;

  virtual Inertia inertia() const = 0;

  // No zero pivot and modest growth: the inertia is that of a matrix within rounding of this one.
  virtual bool trustworthy() const = 0;

  // About the largest entry of |L| |D| |L*|, where the scaled terms have entries up to about one.
  // The backward error is about this times the precision's epsilon.
  virtual double growth() const = 0;

  // The one that was asked for.
  virtual Precision precision() const = 0;

  // False for a count alone.
  virtual bool can_solve() const = 0;

  // Overwrites the block with its solution, on the request's threads; a zero pivot's component is
  // set to zero. kExtended rounds once, at the end. May be called from many threads at once.
  virtual void solve(View<Scalar> block, Context& context) const = 0;

  // As solve(), with each pivot block of D replaced by its absolute value: positive definite.
  virtual void solve_absolute(View<Scalar> block, Context& context) const = 0;

  // Rounds a double factor to single precision where that makes solves quicker. The inertia stays.
  virtual void demote() = 0;

  // In this process.
  virtual std::size_t bytes() const = 0;

  // The most of L that one process holds, as a fraction.
  virtual double largest_share() const { return 1; }
};

// Factors the real combinations of one set of matrices. May be used from many threads at once.
template <class Scalar>
class Factorizer {
 public:
  virtual ~Factorizer() = default;

  // Ignores the coefficients. With `most_bytes` it is that of the way that factor() would take,
  // such as the disk, or else of the way that needs the least memory.
  virtual FactorCost cost(const FactorRequest& request) const = 0;

  // Reuses the memory of `spare`, since a narrow band takes less time to factor than to allocate.
  // Throws MemoryError before it would take more than the request allows.
  virtual std::unique_ptr<Factorization<Scalar>> factor(
      const FactorRequest& request, Context& context,
      std::unique_ptr<Factorization<Scalar>> spare = nullptr) const = 0;
};

// `ranks` is for kMpi. Files and ranks come from the site of the context that factor() is given.
template <class Scalar>
std::shared_ptr<const Factorizer<Scalar>> make_factorizer(
    std::shared_ptr<const Analysis<Scalar>> analysis,
    FactorStorage storage = FactorStorage::kMemory, int ranks = 0);

}  // namespace plmr
