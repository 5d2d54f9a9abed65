// The sweep that takes one Krylov run at each shift, and its parts.
#include "core/dense/small.h"
#include "core/subspace/sketched_space.h"
#include "core/sweep/stride.h"
#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

constexpr int kSide = 32;
constexpr int kUnknowns = kSide * kSide;

// The grid's eigenvalue m gives the root of f(m, lambda), which falls with lambda.
Values roots_over_grid(const std::function<double(double, double)>& f, Interval range) {
  return mapped(grid_modes(kSide), [&](double mode) {
    Interval bracket = range;
    if (f(mode, bracket.low) < 0 || f(mode, bracket.high) > 0) return Values{};
    for (int step = 0; step < 100; ++step) {
      const double point = (bracket.low + bracket.high) / 2;
      (f(mode, point) > 0 ? bracket.low : bracket.high) = point;
    }
    return Values{bracket.low};
  });
}

// The window takes twice the solves and four times the factorizations.
void expect_little_work(const Answer& answer) {
  const Statistics& work = answer.summary.statistics;
  EXPECT_LT(work.preconditioner_applications, 8 * std::ssize(answer.pairs));
  EXPECT_LT(work.factorizations, 10 + std::ssize(answer.pairs) / 8);
}

TEST(KrylovRuns, SweepALinearProblemWithOrthogonalVectors) {
  const Answer answer = solved(standard(grid(kSide)), between(0.5, 3));
  expect_certified(answer, inside(grid_modes(kSide), 0.5, 3));
  expect_orthonormal(answer, kUnknowns);
  expect_little_work(answer);
}

TEST(KrylovRuns, SweepADelayProblemWithDoubleEigenvalues) {
  const Answer answer = solved(
      {{"1", grid(kSide)}, {"-lambda", eye(kUnknowns)}, {"exp(-2*lambda)", eye(kUnknowns, 0.7)}},
      between(0.6, 2.5));
  expect_certified(answer, roots_over_grid(
                               [](double mode, double lambda) {
                                 return mode - lambda + 0.7 * std::exp(-2 * lambda);
                               },
                               {0.6, 2.5}));
  expect_little_work(answer);
}

TEST(KrylovRuns, SweepAProblemWhoseTermsAllVary) {
  const Answer answer = solved({{"exp(-lambda/3)", grid(kSide)}, {"-sqrt(lambda)", eye(kUnknowns)}},
                               between(0.4, 1.5));
  expect_certified(answer, roots_over_grid(
                               [](double mode, double lambda) {
                                 return mode * std::exp(-lambda / 3) - std::sqrt(lambda);
                               },
                               {0.4, 1.5}));
  expect_little_work(answer);
}

TEST(KrylovRuns, LeaveTheEigenvaluesBesideAPoleToTheWindow) {
  const Answer answer = solved(
      {{"1", grid(kSide)}, {"-lambda", eye(kUnknowns)}, {"-1/(2-lambda)", eye(kUnknowns, 0.02)}},
      between(1, 1.98));
  expect_certified(
      answer, roots_over_grid(
                  [](double mode, double lambda) { return mode - lambda - 0.02 / (2 - lambda); },
                  {1, 1.98}));
}

// Wherever the copies fall, ahead of a shift or behind it, none may be delivered at a wrong place.
TEST(KrylovRuns, FindMoreCopiesThanTheBlockIsWide) {
  for (const double copy : {0.6003, 0.7503, 0.9003, 1.0503, 1.9903}) {
    for (const char* mass : {"-lambda", "-log(exp(lambda))"}) {
      const Answer answer = solved(
          {{"1", joined(grid(kSide), eye(7, copy))}, {mass, eye(kUnknowns + 7)}}, between(0.5, 2));
      expect_certified(answer, inside(merged(grid_modes(kSide), Values(7, copy)), 0.5, 2));
    }
  }
}

TEST(SketchedSpace, ReproducesItsBlocksAndStaysWellConditioned) {
  constexpr Index kRows = 3000;
  constexpr Index kWidth = 4;
  constexpr Index kBlocks = 20;
  Statistics statistics;
  SketchedSpace<double> space(kRows, statistics);
  space.reset(std::vector<double>(kRows, 0.5), kBlocks * kWidth, kWidth, 100);
  Matrix<double> block = Matrix<double>::Zero(kRows, kWidth);
  Matrix<double> noise(kRows, kWidth);
  for (Index step = 0; step < kBlocks; ++step) {
    // Each block has little that is new, as when a recurrence converges.
    fill_random(step, view(noise));
    block += (step == 0 ? 1 : 1e-3) * noise;
    const Matrix<double> coordinates = space.locate(view(block)).value();
    Matrix<double> formed(kRows, kWidth);
    copy<double>(space.add(view(block), coordinates), view(formed));
    EXPECT_TRUE(formed.isApprox(block, 1e-11));
  }
  Matrix<double> gram(space.size(), space.size());
  adjoint_multiply<double>(space.columns(), space.columns(), view(gram));
  Values squares(space.size());
  ASSERT_TRUE(hermitian_eigen(view(gram), squares));
  EXPECT_LT(squares.back() / squares.front(), 9);
}

TEST(Stride, IsLongerForADearerFactorAndKeepsWithinItsColumns) {
  const Stride::Costs cheap = {.order = 10'000, .factor = {.entries = 200'000, .flops = 1e7}};
  const Stride::Costs dear = {.order = 10'000, .factor = {.entries = 1'000'000, .flops = 4e9}};
  EXPECT_GT(Stride(dear, 1000).behind(), Stride(cheap, 1000).behind());
  EXPECT_LE(Stride(dear, 200).most_columns(), 200);
  Stride narrow(dear, 150);
  EXPECT_FALSE(narrow.widen());
  EXPECT_EQ(narrow.block(), 4);
  EXPECT_FALSE(Stride(dear, 60).fits());
}

}  // namespace
}  // namespace plmr::solve_cases
