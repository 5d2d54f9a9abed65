#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/problem/assemble.h"
#include "core/solve/solver.h"

namespace plmr::trials {

// What solve() gave, in the order of its indices.
struct Answer {
  std::vector<Eigenpair> pairs;  // without their vectors
  std::vector<std::vector<Complex>> vectors;
  Plan plan;
  Summary summary;
  std::string refusal;
};

enum class Outcome {
  kCertified,  // and right, within each error estimate
  kDeclined,   // refused or left uncertified, with a reason
  kWrong,      // certified, but not right
};

struct Verdict {
  Outcome outcome = Outcome::kCertified;
  std::string detail = {};
};

// Solves the sum of functions[j] times matrices[j], with vectors.
Answer answer_to(const std::vector<Expression>& functions, const std::vector<Triplets>& matrices,
                 bool complex, std::optional<Interval> domain, const Selection& selection,
                 Options options);

}  // namespace plmr::trials
