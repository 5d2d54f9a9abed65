#pragma once

#include <chrono>

#include "core/scalar.h"

namespace plmr {

// The work of a job. The parts' times add up over threads; `seconds` is the wall time.
struct Statistics {
  Index iterations = 0;
  Index preconditioner_applications = 0;  // vectors, not blocks
  Index factorizations = 0;               // exact ones
  Index incomplete_factorizations = 0;
  Index repairs = 0;  // times that a shortfall or stagnation had to be mended
  double seconds = 0;
  double analysis_seconds = 0;   // ordering and symbolic analysis
  double factor_seconds = 0;     // numeric factorizations
  double solve_seconds = 0;      // preconditioner applications
  double sparse_seconds = 0;     // products with the terms' matrices
  double dense_seconds = 0;      // tall-skinny kernels
  double projected_seconds = 0;  // the projected eigenproblem

  Statistics& operator+=(const Statistics& other) {
    iterations += other.iterations;
    preconditioner_applications += other.preconditioner_applications;
    factorizations += other.factorizations;
    incomplete_factorizations += other.incomplete_factorizations;
    repairs += other.repairs;
    seconds += other.seconds;
    analysis_seconds += other.analysis_seconds;
    factor_seconds += other.factor_seconds;
    solve_seconds += other.solve_seconds;
    sparse_seconds += other.sparse_seconds;
    dense_seconds += other.dense_seconds;
    projected_seconds += other.projected_seconds;
    return *this;
  }
};

// Adds its own lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total_seconds) : total_seconds_(total_seconds) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { total_seconds_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double& total_seconds_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace plmr
