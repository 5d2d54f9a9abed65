#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

using testing::Contains;
using testing::HasSubstr;

TEST(Sweep, FindsTheSineVectorsOfAChain) {
  const int order = 300;
  const Answer answer = solved(standard(chain(order)), between(0.9, 1.5));
  const Values spectrum = modes(order);
  expect_certified(answer, inside(spectrum, 0.9, 1.5));
  const Index first = std::ssize(inside(spectrum, 0, 0.9));
  for (const auto& [index, vector] : answer.vectors) {
    double cosine = 0;
    for (int i = 0; i < order; ++i) {
      const double angle = std::numbers::pi * double((first + index + 1) * (i + 1)) / (order + 1);
      cosine += vector[i] * std::sin(angle) * std::sqrt(2.0 / (order + 1));
    }
    EXPECT_NEAR(std::abs(cosine), 1, 1e-10);
    EXPECT_GT(std::ranges::max(vector, {}, [](double entry) { return std::abs(entry); }), 0);
  }
}

TEST(Sweep, CrossesDoublesAndATwentyFourfoldValueOnAnyNumberOfThreads) {
  for (const int threads : {1, 3}) {
    Options options;
    options.threads = threads;
    const Answer answer = solved(standard(grid(24)), between(3.3, 4.6), options);
    expect_certified(answer, inside(grid_modes(24), 3.3, 4.6));
    expect_orthonormal(answer, 576);
    EXPECT_EQ(solved(standard(grid(24)), between(3.3, 4.6), options).vectors, answer.vectors);
  }
}

TEST(Sweep, HoldsAFlatBandFarWiderThanTheWindow) {
  const Answer answer = solved(standard(joined(grid(12), eye(130, 1.3))), between(1, 2));
  expect_certified(answer, inside(merged(grid_modes(12), Values(130, 1.3)), 1, 2));
  expect_orthonormal(answer, 274);
}

TEST(Sweep, ResolvesClustersAtEverySeparation) {
  for (const double gap : {3e-16, 2.5e-14, 1e-12, 2.5e-10, 2.5e-8, 1e-6}) {
    const Values spectrum = merged(sequence(40, [](int i) { return i / 39.0; }),
                                   sequence(24, [gap](int i) { return 0.5003 + gap * i; }));
    for (const Triplets& matrix : {diagonal(spectrum), reflected(spectrum)}) {
      const Answer answer = solved(standard(matrix), between(0.4, 0.7));
      expect_certified(answer, inside(spectrum, 0.4, 0.7));
      expect_orthonormal(answer, 64);
    }
  }
}

TEST(Sweep, TakesAFewCopiesOfAHugeMultipleEigenvalueAndSaysSo) {
  const Answer answer = solved(standard(eye(5000)), lowest(3));
  expect_certified(answer, {1, 1, 1});
  expect_orthonormal(answer, 5000);
  EXPECT_THAT(answer.summary.certificate.notes, Contains(HasSubstr("multiple eigenvalue 1:")));
  EXPECT_LT(answer.summary.statistics.preconditioner_applications, 500);
}

TEST(Sweep, NotesACutThroughADoubleEigenvalueOnly) {
  const auto cut = Contains(HasSubstr("multiple eigenvalue"));
  EXPECT_THAT(solved(standard(grid(12)), lowest(2)).summary.certificate.notes, cut);
  EXPECT_THAT(solved(standard(grid(12)), lowest(3)).summary.certificate.notes, testing::Not(cut));
}

TEST(Sweep, KeepsEightDigitsOverFortyOrdersOfMagnitude) {
  const Values spectrum = sequence(120, [](int i) { return std::pow(10.0, -20 + i / 3.0); });
  expect_certified(solved(standard(diagonal(spectrum)), lowest(120)), spectrum, 0);
}

TEST(Sweep, FindsIsolatedNodesBesideRigidBodyModes) {
  const Answer answer = solved(standard(joined(copies(free_chain(30), 3), zero(6))), lowest(12));
  expect_certified(answer,
                   merged(Values(9, 0), Values(3, 2 - 2 * std::cos(std::numbers::pi / 30))));
  expect_orthonormal(answer, 96);
}

// Multipliers that pin every tenth node cut a chain into chains of nine.
TEST(Sweep, SolvesAPencilWithLagrangeMultipliers) {
  Triplets stiffness = joined(chain(99), zero(9));
  for (int k = 0; k < 9; ++k) stiffness = with(std::move(stiffness), 99 + k, 10 * k + 9, 1);
  const Answer answer = solved(pencil(stiffness, joined(eye(99), zero(9))), between(0, 2.5));
  const Values spectrum = mapped(modes(9), [](double value) { return Values(10, value); });
  expect_certified(answer, inside(spectrum, 0, 2.5));
  expect_orthonormal(answer, 99);
}

// Row i reads a_i - lambda + d_i / (lambda - 4) = 0; the d_i span nine orders of magnitude.
TEST(Sweep, ReachesEigenvaluesThatCrowdAgainstAPole) {
  const Values stiffness = sequence(40, [](int i) { return 0.1 * i; });
  const Values residues = sequence(40, [](int i) { return std::pow(10.0, -(i * 7 % 40) / 4.4); });
  const Values expected = sequence(40, [&](int i) {
    const double distance = 4 - stiffness[i];
    return 4 + 2 * residues[i] / (distance + std::sqrt(distance * distance + 4 * residues[i]));
  });
  const Terms terms{
      {"1", reflected(stiffness)}, {"-lambda", eye(40)}, {"1/(lambda-4)", reflected(residues)}};
  expect_certified(solved(terms, between(4 + 1e-11, 9)), merged(expected, {}));
}

TEST(Sweep, FindsValuesNextToABranchPoint) {
  const Terms terms{{"1", grid(14)}, {"-sqrt(lambda)", eye(196)}};
  const Values squares = mapped(grid_modes(14), [](double value) { return Values{value * value}; });
  expect_certified(solved(terms, between(0, 9.5)), inside(squares, 0, 9.5));
}

TEST(Sweep, ReportsWhatItReachedBelowRounding) {
  Options options;
  options.tolerance = 1e-20;
  const Answer answer = solved(standard(grid(12)), lowest(10), options);
  expect_values(answer, part(grid_modes(12), 0, 10));
  EXPECT_FALSE(answer.summary.certificate.complete);
  EXPECT_THAT(answer.summary.certificate.reasons,
              Contains(HasSubstr("below what rounding allows")));
}

TEST(Sweep, EndsWithAShortfallWhenTheCountsCannotBeMet) {
  const Problem<double> problem(assembled(standard(chain(30))));
  Context context;
  Statistics statistics;
  Plan wrong = plan(problem, between(0, 1), {}, 1, context, statistics);
  ++wrong.slices[0].high.negatives;
  ++wrong.slices[0].take;
  Answer answer;
  answer.plan = wrong;
  const Certificate certificate = solve(problem, wrong, {}, answer).certificate;
  expect_values(answer, inside(modes(30), 0, 1));
  EXPECT_FALSE(certificate.complete);
  ASSERT_EQ(certificate.shortfalls.size(), 1);
  EXPECT_EQ(certificate.shortfalls[0].expected - certificate.shortfalls[0].found, 1);
}

TEST(Sweep, ResumesFromItsCheckpointsWithEachPairOnce) {
  const Problem<double> problem(assembled(standard(grid(20))));
  for (const Preset preset : {Preset::kAuto, Preset::kPaper}) {
    Options options;
    options.preset = preset;
    options.method = Method::kBplmr;
    Answer answer;
    answer.cancel_after = 25;
    const Summary first = solve(problem, highest(70), options, answer);
    EXPECT_TRUE(first.cancelled);
    EXPECT_FALSE(first.certificate.complete);
    EXPECT_LT(first.certificate.found, 70);

    answer.cancel_after = -1;
    const Plan rest = answer.plan;
    // Checkpoints of the second run refer to the same slices.
    EXPECT_TRUE(solve(problem, rest, options, answer).certificate.complete);
    expect_values(answer, part(grid_modes(20), 330, 70));
  }
}

}  // namespace
}  // namespace plmr::solve_cases
