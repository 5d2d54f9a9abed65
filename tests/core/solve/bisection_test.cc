#include "core/solve/bisection.h"

#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

// Bisects ranks of the one slice of an interval, as a sweep in that direction numbers them.
class Bisected {
 public:
  Bisected(const Terms& terms, const Selection& selection, int direction = 1,
           double tolerance = 1e-10)
      : problem_(assembled(terms)),
        oriented_(problem_, direction),
        convergence_(oriented_, tolerance, false),
        slice_(make_plan(problem_, selection, {}, answer, statistics_).slices.at(0)) {}

  // Adds the pairs to the answer.
  std::optional<BisectedPairs<double>> run(Index first, Index last,
                                           ConstView<double> earlier = {}) {
    auto found =
        bisect_pairs(oriented_, slice_, first, last, earlier, convergence_, answer, statistics_);
    for (Index k = 0; found && k < last - first; ++k) {
      const LockedPair<double>& pair = found->pairs.at(k);
      answer.on_eigenpair({first + k, oriented_.turn(pair.value), pair.quality.backward_error,
                           pair.quality.radius,
                           normalized_vector<double>(found->vectors.columns(k, 1), pair.slope)});
    }
    return found;
  }

  Answer answer;

 private:
  Statistics statistics_;
  Problem<double> problem_;
  OrientedProblem<double> oriented_;
  ConvergenceTest<double> convergence_;
  Slice slice_;
};

TEST(Bisection, FindsMultipleEigenvaluesInEitherDirection) {
  for (const int direction : {1, -1}) {
    Values expected = inside(grid_modes(8), 3.1, 4.6);
    if (direction < 0) std::ranges::reverse(expected);
    Bisected bisected(standard(grid(8)), between(3.1, 4.6), direction);
    EXPECT_THAT(bisected.run(0, std::ssize(expected)).value().cut_multiples, testing::IsEmpty());
    expect_values(bisected.answer, expected);
    expect_orthonormal(bisected.answer, 64);
    for (const auto& [rank, pair] : bisected.answer.pairs) {
      EXPECT_NEAR(pair.value, expected[rank], pair.error_estimate);
    }
  }
}

TEST(Bisection, KeepsTheDigitsOfSoftRowsBesideStiffOnes) {
  const Values soft = mapped(modes(6), [](double mode) { return Values{1e-13 * mode}; });
  const Triplets matrix = joined(joined(chain(6, 2e-13, -1e-13), free_chain(9)), zero(1));
  Bisected bisected(standard(matrix), between(-1e-3, 1e-3));
  ASSERT_TRUE(bisected.run(0, 8));
  expect_values(bisected.answer, merged({0, 0}, soft), 1e-15);
  for (int k = 0; k < 6; ++k) EXPECT_NEAR(bisected.answer.pairs[2 + k].value / soft[k], 1, 1e-10);
  expect_orthonormal(bisected.answer, 16);
}

TEST(Bisection, CompletesTheEigenspaceOfEarlierVectors) {
  Bisected bisected(standard(grid(8)), between(3.9, 4.1));
  const BisectedPairs<double> first = bisected.run(0, 3).value();
  EXPECT_THAT(first.cut_multiples, testing::ElementsAre(testing::DoubleNear(4, 1e-12)));
  ASSERT_TRUE(bisected.run(3, 8, first.vectors.view()));
  expect_values(bisected.answer, Values(8, 4));
  expect_orthonormal(bisected.answer, 64);
}

TEST(Bisection, GivesNothingIfTheToleranceIsBelowRounding) {
  EXPECT_FALSE(Bisected(standard(chain(30)), between(1, 2), 1, 1e-19).run(0, 2));
}

}  // namespace
}  // namespace plmr::solve_cases
