#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/precondition/preconditioner.h"

namespace plmr {

enum class Method { kBplmr, kPlmr, kLobpcg };
enum class Preset { kAuto, kPaper };

// How to solve. A size left at zero and a switch left empty follow from the preset and the problem.
struct Options {
  double tolerance = 1e-10;  // on the backward error
  int threads = 1;
  std::uint64_t seed = 0;
  bool certify = true;
  bool vectors = false;  // hand eigenvectors to the observer
  bool history = false;  // hand every iteration's residuals to the observer

  Method method = Method::kBplmr;
  Preset preset = Preset::kAuto;
  Index block = 0;       // q: vectors iterated together
  Index group = 0;       // eigenvalues sought at each shift
  Index window = 0;      // groups of converged vectors kept for deflation
  int depth = 0;         // m: Krylov steps an iteration
  int depth_growth = 0;  // beta in m(k+1) = beta m(k)
  std::optional<bool> stabilize;
  std::optional<bool> refine;
  PreconditionerOptions preconditioner;

  std::size_t memory_budget = 0;  // bytes that the job may take; zero is no limit
};

// Throws InputError naming the first option that is out of range.
void validate(const Options& options);

}  // namespace plmr
