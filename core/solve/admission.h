#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/count/shifted_inverse.h"
#include "core/method/aids.h"
#include "core/method/settings.h"

namespace plmr {

// How a job fits into its memory.
struct Admission {
  Options options;  // with the preconditioner's kind settled
  Settings settings;
  bool uses_counts = true;
  FactorCost factor = {};
  FactorStorage storage = FactorStorage::kMemory;
  std::size_t vector_bytes = 0;  // of one window, with an inexact preconditioner's own
  std::size_t column_bytes = 0;
  int windows = 1;  // that fit side by side

  std::size_t window_bytes() const { return factor.peak_bytes + vector_bytes; }

  // The most memory that the job could be given. Zero is no limit.
  std::size_t limit() const { return std::max(options.memory_limit, options.memory_budget); }

  bool fits_limit() const { return limit() == 0 || window_bytes() <= limit(); }

  // For each of this many tasks that work at once.
  FactorLimits limits(int tasks) const;

  std::vector<std::string> notes() const;

  // Throws MemoryError, with the way on, unless one window fits the budget.
  void require_one_window(bool at_an_end) const;
};

// Chooses the widest window that fits beside the factorization, which goes to disk if none does.
// Throws InputError for options or aids that do not suit the problem.
template <class Scalar>
Admission admit(const Problem<Scalar>& problem, const Options& options, const Aids<Scalar>& aids,
                Context& context, Statistics& statistics);

}  // namespace plmr
