#pragma once

#include <iosfwd>
#include <optional>
#include <vector>

#include "tests/core/properties/trials/answer.h"

namespace plmr::trials {

// A trial as text, bit for bit, so that it outlives changes to the generator.
struct Frozen {
  std::vector<Expression> functions;
  std::vector<Triplets> matrices;
  bool complex = false;
  std::optional<Interval> domain;
  Selection selection;
  Options options;
  std::vector<double> values;  // by the oracle
  std::vector<double> slacks;  // its own error in each

  Answer solve(const Options& with) const {
    return answer_to(functions, matrices, complex, domain, selection, with);
  }
};

void write(const Frozen& frozen, std::ostream& text);

// Throws std::ios::failure.
Frozen read_frozen(std::istream& text);

}  // namespace plmr::trials
