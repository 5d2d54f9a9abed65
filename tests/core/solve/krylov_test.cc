#include "core/method/krylov.h"

#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

const Options kWindow = {.method = Method::kBplmr};

double solves_an_eigenvalue(const Answer& answer) {
  return double(answer.summary.statistics.preconditioner_applications) /
         double(answer.pairs.size());
}

TEST(Krylov, ALinearProblemTakesFewerSolvesThanTheSameProblemInDisguise) {
  const Values spectrum = inside(grid_modes(40), 0.5, 2.5);
  const Answer linear = solved(standard(grid(40)), between(0.5, 2.5), kWindow);
  expect_certified(linear, spectrum);
  expect_orthonormal(linear, 1600);
  const Answer disguised =
      solved({{"1", grid(40)}, {"-log(exp(lambda))", eye(1600)}}, between(0.5, 2.5), kWindow);
  expect_certified(disguised, spectrum);
  EXPECT_LT(solves_an_eigenvalue(linear), 4);
  EXPECT_GT(solves_an_eigenvalue(disguised), 1.5 * solves_an_eigenvalue(linear));
}

// The mass matrix I + A / 10 has the grid's eigenvectors, and is not diagonal.
TEST(Krylov, ServesAPencilWithAMassMatrix) {
  Triplets mass = grid(30);
  for (double& entry : mass.real) entry /= 10;
  for (int i = 0; i < mass.order; ++i) mass = with(std::move(mass), i, i, 1);
  const Values spectrum =
      mapped(grid_modes(30), [](double mode) { return Values{mode / (1 + mode / 10)}; });
  const Answer answer = solved(pencil(grid(30), mass), lowest(200), kWindow);
  expect_certified(answer, part(spectrum, 0, 200));
  EXPECT_LT(solves_an_eigenvalue(answer), 4);
}

// A Krylov space holds no more copies of an eigenvalue than its block has columns.
TEST(Krylov, BeginsAgainAfterAnEigenvalueWithMoreCopiesThanTheBlock) {
  const Answer answer =
      solved(standard(joined(grid(40), eye(15, 0.6003))), between(0.5, 3), kWindow);
  expect_certified(answer, inside(merged(grid_modes(40), Values(15, 0.6003)), 0.5, 3));
  expect_orthonormal(answer, 1615);
  EXPECT_GT(answer.summary.statistics.repairs, 0);
  EXPECT_LT(solves_an_eigenvalue(answer), 5);
}

TEST(Krylov, TheWaitDoublesWhileSpacesAreSoonLost) {
  KrylovSchedule schedule(4);
  EXPECT_TRUE(schedule.is_due(100, 1000));
  EXPECT_FALSE(schedule.is_due(105, 1000));
  EXPECT_TRUE(schedule.is_due(105 + 24, 1000));
  EXPECT_FALSE(schedule.is_due(130, 1000));
  EXPECT_FALSE(schedule.is_due(130 + 71, 1000));
  EXPECT_TRUE(schedule.is_due(130 + 72, 1000));
  EXPECT_FALSE(schedule.is_due(500, 23));
  EXPECT_TRUE(schedule.is_due(500, 24));
}

}  // namespace
}  // namespace plmr::solve_cases
