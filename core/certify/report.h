#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/certify/certificate.h"
#include "core/certify/demands.h"
#include "core/certify/digits.h"
#include "core/certify/observer.h"
#include "core/dense/block.h"

namespace plmr {

// What one part of a job has delivered, and what it has to say.
struct Report {
  Index found = 0;
  Index zeros = 0;
  Index unchecked = 0;
  std::vector<Shortfall> shortfalls;
  std::optional<Shortfall>
      surplus;  // vectors given beyond the selection; `reasons` has them in words
  std::vector<std::string> reasons;
  std::vector<std::string> notes;
  Index above_tolerance = 0;  // pairs delivered although rounding kept them above the tolerance
  double worst_backward_error = 0;
  int digits = 0;                // the fewest, where they are fewer than was asked
  double worst_input_error = 0;  // relative, where it exceeds both our own and what was asked

  // Hands the pair to the observer, and counts it. The vector, which only `demands.vectors` needs,
  // is scaled to |v* T' v| = 1 with its largest entry real and positive.
  template <class Scalar>
  void deliver(const Enclosed& pair, ConstView<Scalar> vector, Index index, bool certified,
               const Demands& demands, Observer& observer);

  // A job that resumes from a checkpoint would not know what there was to say before it.
  bool allows_checkpoint() const {
    return shortfalls.empty() && reasons.empty() && notes.empty() && above_tolerance == 0 &&
           digits == 0;
  }
};

// The certificate of a job that expected this many eigenpairs. `plan` gives its basis, notes and
// doubts; with Evidence::kNone the doubts become notes.
Certificate conclude(const Plan& plan, Index expected, std::span<const Report> reports,
                     Evidence evidence, const Demands& demands);

// The certificate of counts alone.
Certificate conclude_counts(const Plan& plan);

// How the note on the input's digits begins. A certificate has it once.
inline constexpr const char* kInputDigitsNote = "the digits that the matrices' entries carry";

}  // namespace plmr
