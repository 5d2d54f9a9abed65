#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/factor/storage.h"
#include "core/precondition/preconditioner.h"

namespace plmr {

// kAuto is BPLMR, with Krylov recurrences in its place where they are quicker.
enum class Method { kBplmr, kPlmr, kLobpcg, kAuto };
enum class Preset { kAuto, kPaper };

// What may show that no eigenvalue is missing. kAuto takes counts unless they do not fit, or would
// take far longer than the random test.
enum class EvidencePolicy { kCounts, kAuto, kProbable };

// How to solve. A size left at zero and a switch left empty follow from the preset and the problem.
struct Options {
  double tolerance = 1e-10;  // on the backward error; zero is as far as rounding allows
  int threads = 1;
  std::uint64_t seed = 0;
  bool certify = true;
  bool vectors = false;  // hand eigenvectors to the observer
  bool history = false;  // hand every iteration's residuals to the observer

  Method method = Method::kAuto;
  Preset preset = Preset::kAuto;
  Index block = 0;       // q: vectors iterated together
  Index group = 0;       // eigenvalues sought at each shift
  Index window = 0;      // groups of converged vectors kept for deflation
  int depth = 0;         // m: Krylov steps an iteration
  int depth_growth = 0;  // beta in m(k+1) = beta m(k)
  std::optional<bool> stabilize = {};
  std::optional<bool> refine = {};
  PreconditionerOptions preconditioner = {};

  std::size_t memory_budget = 0;  // bytes that the job may take; zero is no limit

  // For a caller that can raise the budget after a MemoryError: the most that it could give. The
  // route is chosen by this. Zero means that the budget is final.
  std::size_t memory_limit = 0;

  EvidencePolicy evidence = EvidencePolicy::kCounts;
  FactorStorage factor = FactorStorage::kAuto;
  int ranks = 0;  // with FactorStorage::kMpi

  // A job that is cancelled hands over the pairs that it has converged but not checked.
  bool hand_over_unchecked = false;

  // Of the random test's failure probability of 1e-12, for a solve that is one of a job's many.
  double share_of_risk = 1;
};

// Throws InputError naming the first option that is out of range.
void validate(const Options& options);

}  // namespace plmr
