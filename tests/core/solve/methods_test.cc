#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

Options incomplete(bool certify) {
  Options options;
  options.certify = certify;
  options.preconditioner.kind = PreconditionerKind::kIncomplete;
  options.preconditioner.drop_tolerance = 1e-3;
  return options;
}

// Each eigenvalue m of the grid gives the root of m - lambda - lambda^2 / 4 above zero.
Terms quadratic() { return {{"1", grid(18)}, {"-lambda", eye(324)}, {"-lambda^2/4", eye(324)}}; }
Values quadratic_roots() {
  return mapped(grid_modes(18), [](double mode) { return Values{2 * std::sqrt(1 + mode) - 2}; });
}

Values nearest(Values spectrum, double target, Index count) {
  std::ranges::sort(spectrum, {}, [target](double value) { return std::abs(value - target); });
  return merged(part(spectrum, 0, count), {});
}

TEST(Methods, EveryVariantOfTheIterationGivesTheSameValues) {
  const std::vector<std::function<void(Options&)>> variants{
      [](Options& options) { options.preset = Preset::kPaper; },
      [](Options& options) { options.method = Method::kPlmr; },
      [](Options& options) { options.depth = 3; },
      [](Options& options) { options.stabilize = true; },
      [](Options& options) { options.refine = true; },
      [](Options& options) { options.block = 1; },
      [](Options& options) { options.block = 20; },
      [](Options& options) { options.group = options.window = 1; },
      [](Options& options) { options = incomplete(true); },
  };
  for (std::size_t k = 0; k < variants.size(); ++k) {
    SCOPED_TRACE(k);
    Options options;
    variants[k](options);
    expect_certified(solved(standard(grid(18)), between(1, 2), options),
                     inside(grid_modes(18), 1, 2));
    expect_certified(solved(quadratic(), between(0.5, 1.2), options),
                     inside(quadratic_roots(), 0.5, 1.2));
  }
}

TEST(Methods, LobpcgWorksFromEitherEndAndRefusesTheInterior) {
  Options options;
  options.method = Method::kLobpcg;
  expect_certified(solved(standard(grid(18)), lowest(30), options), part(grid_modes(18), 0, 30));
  expect_certified(solved(standard(grid(18)), highest(30), options), part(grid_modes(18), 294, 30));
  EXPECT_THROW(solved(standard(grid(18)), between(1, 2), options), InputError);
}

TEST(Methods, GrowingDepthTakesFewerIterationsThanFixedDepth) {
  Options options = incomplete(false);
  options.preconditioner.drop_tolerance = 1e-2;
  options.method = Method::kPlmr;
  options.preset = Preset::kPaper;
  const Answer fixed = solved(standard(grid(18)), near(0.21, 1), options);
  options.depth_growth = 2;
  const Answer growing = solved(standard(grid(18)), near(0.21, 1), options);
  expect_values(fixed, nearest(grid_modes(18), 0.21, 1));
  expect_values(growing, nearest(grid_modes(18), 0.21, 1));
  EXPECT_LT(growing.summary.statistics.iterations, fixed.summary.statistics.iterations);
}

TEST(Methods, ThePaperPresetWaitsForANearerRitzValue) {
  Options options = incomplete(false);
  options.preset = Preset::kPaper;
  options.depth = 8;
  for (options.seed = 0; options.seed < 6; ++options.seed) {
    expect_values(solved(standard(grid(18)), near(1.5, 3), options),
                  nearest(grid_modes(18), 1.5, 3));
  }
}

TEST(Methods, SweepsWithNoExactFactorizationAndClaimsNothing) {
  const Values spectrum = grid_modes(18);
  const std::vector<std::pair<Selection, Values>> cases{
      {between(0.5, 3.1), inside(spectrum, 0.5, 3.1)},
      {between(0.06, 0.1), {}},
      {lowest(60), part(spectrum, 0, 60)},
      {highest(11), part(spectrum, 313, 11)},
      {near(1.5, 9), nearest(spectrum, 1.5, 9)},
  };
  for (const auto& [selection, expected] : cases) {
    const Answer answer = solved(standard(grid(18)), selection, incomplete(false));
    expect_values(answer, expected);
    expect_orthonormal(answer, 324);
    EXPECT_EQ(answer.summary.statistics.factorizations, 0);
    EXPECT_EQ(answer.summary.certificate.basis, Basis::kNone);
    EXPECT_FALSE(answer.summary.certificate.complete);
    EXPECT_THAT(answer.summary.certificate.reasons, testing::IsEmpty());
  }
  expect_values(solved(quadratic(), between(0.5, 1.2), incomplete(false)),
                inside(quadratic_roots(), 0.5, 1.2));
}

TEST(Methods, RefusesAPoleThatItCannotCountAround) {
  const Terms terms{{"1", chain(20)}, {"1/(lambda-2) - lambda", eye(20)}};
  EXPECT_THROW(solved(terms, between(1, 3), incomplete(false)), InputError);
}

TEST(Methods, AWarmStartSavesMostSolves) {
  for (const Triplets& matrix : {grid(18), chain(324)}) {
    for (const Index count : {10, 30}) {
      const Answer cold = solved(standard(matrix), lowest(count));
      Values columns;
      for (const auto& [index, vector] : cold.vectors)
        columns.insert(columns.end(), vector.begin(), vector.end());
      const Answer warm =
          solved(standard(matrix), lowest(count), {}, {.start = {columns.data(), 324, count, 324}});
      expect_certified(warm, cold.values());
      EXPECT_LT(2 * warm.summary.statistics.preconditioner_applications,
                cold.summary.statistics.preconditioner_applications);
    }
  }
}

TEST(Methods, TheHistoryEndsWithEveryConvergedPair) {
  Options options;
  options.history = true;
  const Answer answer = solved(standard(grid(12)), lowest(6), options);
  for (const auto& [index, pair] : answer.pairs) {
    const double value = pair.value;
    EXPECT_TRUE(std::ranges::any_of(answer.history, [value](const Residual& residual) {
      return residual.ritz_value == value && residual.backward_error <= 1e-10;
    }));
  }
  EXPECT_GT(answer.history.front().backward_error, 1e-10);
}

TEST(Methods, SaysBeforeStartingThatTheFactorDoesNotFit) {
  Options options;
  options.memory_budget = 10'000;
  EXPECT_THAT([&] { solved(standard(grid(18)), lowest(3), options); },
              testing::ThrowsMessage<MemoryError>(testing::HasSubstr("0.01 MB is allowed")));
}

TEST(Methods, RefusesOptionsOutOfRange) {
  Options options;
  options.tolerance = -1;
  EXPECT_THROW(solved(standard(chain(5)), lowest(1), options), InputError);
  const Values column(4, 1.0);
  EXPECT_THROW(solved(standard(chain(5)), lowest(1), {}, {.start = {column.data(), 4, 1, 4}}),
               InputError);
}

}  // namespace
}  // namespace plmr::solve_cases
