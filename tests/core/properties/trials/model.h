#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "core/scalar.h"

namespace plmr::trials {

// The same numbers with every standard library, which its distributions would not give.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11U), -53);
  }
  double logarithmic(double low, double high) { return low * std::pow(high / low, uniform(0, 1)); }
  Index below(Index count) { return static_cast<Index>(engine_() % count); }
  bool chance(double probability) { return uniform(0, 1) < probability; }

 private:
  std::mt19937_64 engine_;
};

// Square and column-major.
struct Dense {
  explicit Dense(Index n) : order(n), entries(n * n) {}

  Complex& operator()(Index row, Index column) { return entries[row + column * order]; }
  Complex operator()(Index row, Index column) const { return entries[row + column * order]; }

  Index order;
  std::vector<Complex> entries;
};

struct ModelTerm {
  std::string function;  // with # for the variable
  Dense matrix;
};

// A stretch that is free of poles and of one type, by construction.
struct Piece {
  Interval interval;
  int type = -1;
};

// A well-scaled random problem with what is known of it.
struct Model {
  std::string kind;
  bool complex = false;
  bool definite = true;      // of one type between its poles and turning points
  bool orthonormal = false;  // linear, with B semidefinite
  std::vector<ModelTerm> terms;
  std::optional<Interval> domain;
  std::vector<Piece> pieces;                    // for counting by inertia, ascending
  std::optional<std::vector<double>> spectrum;  // or the eigenvalues themselves, ascending
};

// Even seeds give linear problems and odd ones nonlinear problems. The order is log-uniform.
Model random_model(std::uint64_t seed, Index largest_order);

// The function with `variable` in place of #.
std::string substituted(const std::string& function, const std::string& variable);

// Text that reads back as the same number, in brackets.
std::string literal(double value);

}  // namespace plmr::trials
