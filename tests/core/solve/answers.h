#pragma once

#include <map>

#include "core/solve/solver.h"
#include "tests/core/count/cases.h"

// Runs the solver and holds its answer against known eigenvalues.
namespace plmr::solve_cases {

using namespace count_cases;

// The five-point Laplacian on a square, which is no narrow band and has many double eigenvalues.
inline Triplets grid(int side) {
  Triplets matrix = copies(chain(side, 4), side);
  for (int i = side; i < matrix.order; ++i) matrix = with(std::move(matrix), i, i - side, -1);
  return matrix;
}

inline Values grid_modes(int side) {
  return mapped(modes(side), [side](double first) {
    return mapped(modes(side), [first](double second) { return Values{first + second}; });
  });
}

inline Triplets joined(Triplets first, const Triplets& second) {
  const int offset = static_cast<int>(first.order);
  first.order += second.order;
  for (std::size_t k = 0; k < second.real.size(); ++k) {
    first =
        with(std::move(first), offset + second.rows[k], offset + second.columns[k], second.real[k]);
  }
  return first;
}

inline Values merged(Values first, const Values& second) {
  first.insert(first.end(), second.begin(), second.end());
  std::sort(first.begin(), first.end());
  return first;
}

struct Answer : Observer {
  std::map<Index, Eigenpair> pairs;
  std::map<Index, Values> vectors;
  Plan plan;  // kept up to date by the checkpoints
  std::vector<Residual> history;
  Summary summary;
  Index cancel_after = -1;  // eigenpairs

  bool keep_going() override { return cancel_after < 0 || std::ssize(pairs) < cancel_after; }
  void on_plan(const Plan& whole) override { plan = whole; }
  void on_checkpoint(Index slice, const Slice& rest) override { plan.slices.at(slice) = rest; }
  void on_residuals(std::span<const Residual> residuals) override {
    history.insert(history.end(), residuals.begin(), residuals.end());
  }
  void on_eigenpair(const Eigenpair& pair) override {
    EXPECT_TRUE(pairs.emplace(pair.index, pair).second) << "index " << pair.index << " came twice";
    vectors[pair.index].assign(pair.vector.begin(), pair.vector.end());
  }

  Values values() const {
    Values result;
    for (const auto& [index, pair] : pairs) result.push_back(pair.value);
    return result;
  }
};

inline Answer solved(const Terms& terms, const Selection& selection, Options options = {},
                     const Aids<double>& aids = {}) {
  const Problem<double> problem(assembled(terms));
  Answer answer;
  options.vectors = true;
  answer.summary = solve(problem, selection, options, answer, aids);
  return answer;
}

// Eight digits, or `floor` where that is more.
inline void expect_values(const Answer& answer, const Values& expected, double floor = 1e-13) {
  ASSERT_EQ(answer.pairs.size(), expected.size());
  for (Index k = 0; k < std::ssize(expected); ++k) {
    ASSERT_TRUE(answer.pairs.contains(k));
    EXPECT_NEAR(answer.pairs.at(k).value, expected[k],
                std::max(1e-8 * std::abs(expected[k]), floor))
        << k;
  }
}

inline void expect_certified(const Answer& answer, const Values& expected, double floor = 1e-13) {
  EXPECT_THAT(answer.summary.certificate.reasons, testing::IsEmpty());
  EXPECT_TRUE(answer.summary.certificate.complete);
  EXPECT_EQ(answer.summary.certificate.expected, std::ssize(expected));
  expect_values(answer, expected, floor);
}

// In the leading `rows` rows, where the mass matrix is the identity.
inline void expect_orthonormal(const Answer& answer, Index rows) {
  std::vector<const double*> columns;
  for (const auto& [index, vector] : answer.vectors) columns.push_back(vector.data());
  double worst = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double product = i == j ? -1 : 0;
      for (Index row = 0; row < rows; ++row) product += columns[i][row] * columns[j][row];
      worst = std::max(worst, std::abs(product));
    }
  }
  EXPECT_LT(worst, 1e-6);
}

}  // namespace plmr::solve_cases
