#include "core/count/shifted_inverse.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/assert.h"
#include "core/dense/kernels.h"
#include "core/messages.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

// At a trusted shift each step gains at least two bits, and as a rule ten or more.
constexpr int kMostRefinements = 24;

}  // namespace

template <class Scalar>
const Factorization<Scalar>& ShiftedInverse<Scalar>::factor(double shift, Precision precision) {
  if (shift_ == shift && factorization_->precision() == precision) return *factorization_;
  coefficients_.resize(problem_.terms().size());
  problem_.evaluate(shift, coefficients_, {});
  factor({.coefficients = coefficients_, .precision = precision});
  shift_ = shift;
  return *factorization_;
}

template <class Scalar>
const Factorization<Scalar>& ShiftedInverse<Scalar>::factor(FactorRequest request) {
  if (!factorizer_) {
    factorizer_ =
        make_factorizer(problem_.analysis(context_, statistics_), limits_.storage, limits_.ranks);
  }
  request.threads = limits_.threads;
  TaskMemory& memory = limits_.memory;
  request.most_bytes = memory.left_for_factor();
  shift_.reset();
  const Stopwatch stopwatch(statistics_.factor_seconds);
  try {
    factorization_ = factorizer_->factor(request, context_, std::move(factorization_));
  } catch (const StorageError&) {
    throw;
  } catch (const MemoryError& error) {
    if (memory.bytes == 0) throw;
    const char* const cause =
        request.precision == Precision::kExtended
            ? "the problem is too stiff for double precision, and a factorization in extended "
              "precision"
            : "with the fill that its pivots cause, the factorization";
    const std::string need = error.bytes > 0 ? bytes_text(error.bytes) + ", which is " : "";
    throw MemoryError(
        std::string(cause) + " needs " + need + "more than the " + bytes_text(request.most_bytes) +
            " of memory that are left for it",
        Remedy::kMoreMemory,
        error.bytes > 0 ? std::size_t(memory.tasks) * (error.bytes + memory.vector_bytes) : 0);
  }
  memory.factor_bytes = std::max(memory.factor_bytes, factorization_->bytes());
  ++statistics_.factorizations;
  return *factorization_;
}

template <class Scalar>
void ShiftedInverse<Scalar>::solve(View<Scalar> block) {
  context_.poll();
  const Stopwatch stopwatch(statistics_.solve_seconds);
  factorization_->solve(block, context_);
  statistics_.preconditioner_applications += block.cols;
}

// y -= T^-1 (T y - b), with the residual in compensated arithmetic.
template <class Scalar>
void ShiftedInverse<Scalar>::solve_refined(View<Scalar> block) {
  PLMR_ASSERT(shift_);
  if (factorization_->precision() == Precision::kExtended) return solve(block);
  const Index count = block.cols;
  Block<Scalar> work(block.rows, 2 * count);
  const View<Scalar> right_sides = work.columns(0, count);
  const View<Scalar> corrections = work.columns(count, count);
  copy<Scalar>(block, right_sides);
  solve(block);

  const Index terms = std::ssize(coefficients_);
  const std::vector<double> weights = problem_.absolute_sum(coefficients_);
  std::vector<double> sizes(count);
  std::vector<double> changes(count);
  squared_norms<Scalar>(block, weights, sizes);
  double last_change = 1;
  for (int step = 0; step < kMostRefinements; ++step) {
    {
      const Stopwatch stopwatch(statistics_.sparse_seconds);
      apply_compensated(problem_, {coefficients_.data(), terms, 1, terms}, block, right_sides,
                        corrections);
    }
    solve(corrections);
    squared_norms<Scalar>(corrections, weights, changes);
    double change = 0;
    for (Index k = 0; k < count; ++k) {
      if (sizes[k] > 0) change = std::max(change, std::sqrt(changes[k] / sizes[k]));
    }
    if (!(change < last_change)) return;
    add_scaled_columns<Scalar>(corrections, std::vector(count, -1.0), block);
    // The next correction would shrink as this one did.
    if (change * (change / last_change) < 16 * kEpsilon) return;
    last_change = change;
  }
}

template <class Scalar>
void ShiftedInverse<Scalar>::demote() {
  const Stopwatch stopwatch(statistics_.factor_seconds);
  factorization_->demote();
  shift_.reset();
}

template <class Scalar>
void ShiftedInverse<Scalar>::release() {
  factorization_.reset();
  shift_.reset();
}

template class ShiftedInverse<double>;
template class ShiftedInverse<Complex>;

}  // namespace plmr
