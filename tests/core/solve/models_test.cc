// Stiff, degenerate, constrained and spinning models, and the routes that they take.
#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

using testing::Contains;
using testing::HasSubstr;

Selection above(double bound, Index count) {
  return {.kind = Selection::Kind::kAbove, .target = bound, .count = count};
}

// The square of the second difference.
Triplets bending(int order) {
  Triplets matrix = with(with(chain(order, 6, -4), 0, 0, -1), order - 1, order - 1, -1);
  for (int i = 2; i < order; ++i) matrix = with(std::move(matrix), i, i - 2, 1);
  return matrix;
}

Values squares(const Values& values) {
  return mapped(values, [](double value) { return Values{value * value}; });
}

void expect_bounded_errors(const Answer& answer, const Values& expected) {
  for (const auto& [index, pair] : answer.pairs) {
    EXPECT_NEAR(pair.value, expected[index], pair.error_estimate + 8 * kEpsilon * expected[index]);
  }
}

TEST(Stiff, ValuesBelowTheRoundingOfTheStiffnessGetEightDigits) {
  const Values expected = part(squares(modes(24000)), 0, 6);
  for (const Method method : {Method::kAuto, Method::kBplmr}) {
    const Answer answer = solved(standard(bending(24000)), lowest(6), {.method = method});
    expect_certified(answer, expected, 0);
    expect_bounded_errors(answer, expected);
    expect_orthonormal(answer, 24000);
    EXPECT_FALSE(answer.pairs.at(0).zero);
  }
}

TEST(Stiff, AnIntervalDoesNotGrowToWhereDoublePrecisionCanCount) {
  const Values spectrum = squares(modes(24000));
  expect_certified(solved(standard(bending(24000)), between(0, spectrum[0] / 2)), {});
  expect_certified(solved(standard(bending(24000)), between(2 * spectrum[0], 1.1 * spectrum[2])),
                   part(spectrum, 1, 2), 0);
}

TEST(Stiff, ASoftSpectrumUnderExactPenaltySpringsIsNoZero) {
  Triplets tied = copies(chain(12), 2);
  for (int i = 0; i < 12; ++i) {
    tied = with(with(with(std::move(tied), i, i, 4e14), 12 + i, 12 + i, 4e14), 12 + i, i, -4e14);
  }
  expect_certified(solved(standard(tied), above(0, 5)), part(modes(12), 0, 5), 0);
  expect_certified(solved(standard(tied), near(1, 3)), part(modes(12), 2, 3), 0);
}

TEST(Stiff, ThePrintedDigitsOfTheInputAreReported) {
  Triplets rounded = chain(400);
  for (std::size_t k = 0; k < 400; ++k) rounded.real[k] += 1e-7 * double(k % 7);
  std::vector<Term<double>> terms = assembled(standard(rounded));
  terms[0].printed_digits = 8;
  Answer answer;
  const Certificate certificate = solve(Problem<double>(terms), lowest(2), {}, answer).certificate;
  EXPECT_THAT(certificate.notes, Contains(HasSubstr("digits that the matrices' entries carry")));
  // Half a unit in the eighth digit of rows that sum to four.
  EXPECT_NEAR(answer.pairs.at(0).input_error, 2e-7, 2e-8);
}

TEST(Degenerate, AFewOfThousandsOfZerosCostAFewSolvesAndANotePointsPastThem) {
  const Terms terms = standard(copies(free_chain(3), 2000));
  for (const Method method : {Method::kAuto, Method::kBplmr}) {
    const Answer zeros = solved(terms, lowest(5), {.method = method});
    expect_certified(zeros, Values(5, 0));
    EXPECT_LT(zeros.summary.statistics.preconditioner_applications, 400);
    EXPECT_THAT(zeros.summary.certificate.notes, Contains(HasSubstr("above 0")));
  }
  expect_certified(solved(terms, above(0, 4)), Values(4, 1));
  expect_certified(solved(terms, above(1, 2)), Values(2, 3));
  expect_certified(solved(terms, {.kind = Selection::Kind::kBelow, .target = 3, .count = 2}),
                   Values(2, 1));
}

// The hub's row adds up thousands of equal terms, whose rounding errors do not cancel.
TEST(Degenerate, TheErrorBoundAllowsForLongRows) {
  const int leaves = 9471;
  Triplets star = with(eye(leaves + 1), 0, 0, leaves - 1);
  for (int i = 1; i <= leaves; ++i) star = with(std::move(star), i, 0, -1);
  const Values expected = merged(Values(6, 1), {leaves + 1});
  const Answer answer = solved(standard(star), highest(7));
  expect_certified(answer, expected);
  expect_bounded_errors(answer, expected);
}

TEST(Constrained, EmptyFixedAndRedundantRowsGoAndVectorsKeepTheirLength) {
  // Unknown 9 of a chain is pinned twice, row 21 is empty, and unknown 0 is fixed.
  const Triplets stiffness = with(with(joined(chain(19), zero(3)), 19, 9, 1), 20, 9, 1);
  const Problem<double> problem(assembled(pencil(stiffness, joined(eye(19), zero(3)))), {}, {0});
  Answer answer;
  answer.summary = solve(problem, lowest(17), {.vectors = true}, answer);
  expect_certified(answer, merged(modes(8), modes(9)));
  EXPECT_THAT(answer.summary.certificate.notes, Contains(HasSubstr("share a null vector: row 21")));
  ASSERT_EQ(answer.vectors.at(0).size(), 22);
  EXPECT_EQ(answer.vectors.at(0)[0], 0);
}

// Each mass sits on a rigid arm, so that only x + arm y has inertia.
TEST(Constrained, AMassThatRoundingMadeIndefiniteIsSemidefinite) {
  Triplets mass = zero(24);
  Values expected;
  for (int k = 0; k < 12; ++k) {
    const double arm = std::sqrt(k + 2.3) / 7;
    const auto printed = [](double entry) { return std::round(entry * 1e10) / 1e10; };
    mass = with(with(with(std::move(mass), 2 * k, 2 * k, 1), 2 * k + 1, 2 * k, printed(arm)),
                2 * k + 1, 2 * k + 1, printed(arm * arm));
    expected.push_back(1 / (1 + arm * arm));
  }
  for (const Method method : {Method::kAuto, Method::kBplmr}) {
    const Answer answer = solved(pencil(eye(24), mass), lowest(4), {.method = method});
    expect_certified(answer, part(merged(expected, {}), 0, 4));
    EXPECT_THAT(answer.summary.certificate.notes, Contains(HasSubstr("taken as semidefinite")));
  }
}

// In the rotating frame, each mode w of the shaft whirls at |w - spin| and w + spin. This is the
// real form of that problem; `split` makes the shaft stiffer in one direction.
Terms spinning(const Triplets& shaft, double spin, double split = 0) {
  const int order = int(shaft.order);
  Triplets stiffness = copies(shaft, 2);
  for (int i = 0; i < order; ++i) {
    stiffness =
        with(with(std::move(stiffness), i, i, -spin * spin), order + i, order + i, -spin * spin);
    if (split != 0) stiffness = with(std::move(stiffness), order + i, i, split);
  }
  const Triplets coriolis = joined(eye(order, 2 * spin), eye(order, -2 * spin));
  return {{"1", stiffness}, {"lambda", coriolis}, {"-lambda^2", eye(2 * order)}};
}

Values whirls(int order, double spin) {
  return mapped(modes(order), [&](double mode) {
    return Values{std::abs(std::sqrt(mode) - spin), std::sqrt(mode) + spin};
  });
}

TEST(Spinning, BelowTheCriticalSpeedAFewModesTakeTwoFactorizations) {
  const Answer answer = solved(spinning(chain(200), 0.004), above(0, 6));
  expect_certified(answer, part(whirls(200, 0.004), 0, 6));
  EXPECT_EQ(answer.summary.statistics.factorizations, 2);
}

TEST(Spinning, TheVectorsOfOneSpeedSaveSolvesAtTheNext) {
  const Answer before = solved(spinning(grid(20), 0.01), above(0, 8));
  Values columns;
  for (const auto& [index, vector] : before.vectors) {
    columns.insert(columns.end(), vector.begin(), vector.end());
  }
  const Terms next = spinning(grid(20), 0.011);
  const Answer cold = solved(next, above(0, 8));
  const Answer warm = solved(next, above(0, 8), {}, {.start = {columns.data(), 800, 8, 800}});
  const Values spectrum = mapped(grid_modes(20), [](double mode) {
    return Values{std::sqrt(mode) - 0.011, std::sqrt(mode) + 0.011};
  });
  expect_certified(warm, part(spectrum, 0, 8));
  EXPECT_LT(warm.summary.statistics.preconditioner_applications,
            cold.summary.statistics.preconditioner_applications);
}

TEST(Spinning, ManyModesAreSolvedFromAShiftInTheirMidst) {
  const Answer answer = solved(spinning(grid(24), 0.01), above(0, 60));
  const Values spectrum = mapped(grid_modes(24), [](double mode) {
    return Values{std::sqrt(mode) - 0.01, std::sqrt(mode) + 0.01};
  });
  expect_certified(answer, part(spectrum, 0, 60));
  EXPECT_LE(answer.summary.statistics.factorizations, 5);
}

TEST(Spinning, AboveItTheKreinIndexCertifiesBothTypes) {
  const Values spectrum = whirls(40, 0.26);
  expect_certified(solved(spinning(chain(40), 0.26), between(0, 1)), inside(spectrum, 0, 1));
  const Answer answer = solved(spinning(chain(40), 0.26), above(0, 9));
  expect_certified(answer, part(spectrum, 0, 9));
  EXPECT_THAT(answer.summary.certificate.notes, Contains(HasSubstr("stable")));
}

TEST(Spinning, BetweenTwoCriticalSpeedsItIsSaidToBeUnstable) {
  const double spin = std::sqrt(modes(10)[0]);
  const Certificate certificate =
      solved(spinning(chain(10), spin, 0.02), above(0, 3)).summary.certificate;
  EXPECT_FALSE(certificate.complete);
  EXPECT_THAT(certificate.reasons, Contains(HasSubstr("unstable")));
}

TEST(Spinning, RigidBodyModesOfAQuadraticAreReturned) {
  const Terms terms = {{"1", copies(free_chain(30), 2)}, {"-lambda^2", eye(60)}};
  const auto wave = [](int i) { return 2 * std::sin(std::numbers::pi * i / 60); };
  const Answer answer = solved(terms, between(0, 0.25));
  expect_certified(answer, {0, 0, wave(1), wave(1), wave(2), wave(2)});
  EXPECT_TRUE(answer.pairs.at(1).zero);
  expect_certified(solved(terms, above(0, 2)), Values(2, wave(1)));
}

TEST(Routes, AFewEigenvaluesAreSolvedFirstAndCountedAfterwards) {
  const Terms terms = standard(joined(grid(30), eye(1, 9)));
  const Values spectrum = grid_modes(30);
  const Answer low = solved(terms, lowest(20));
  expect_certified(low, part(spectrum, 0, 20));
  EXPECT_EQ(low.summary.statistics.factorizations, 2);
  const Answer inner = solved(terms, near(spectrum[100], 1));
  expect_certified(inner, {spectrum[100]});
  EXPECT_EQ(inner.summary.statistics.factorizations, 3);
  const Answer unproved = solved(terms, lowest(20), {.certify = false});
  expect_values(unproved, part(spectrum, 0, 20));
  EXPECT_EQ(unproved.summary.statistics.factorizations, 1);
  EXPECT_EQ(unproved.summary.certificate.evidence, Evidence::kNone);
}

TEST(Routes, TheCountFindsCopiesThatTheBlockHasMissed) {
  const Answer answer = solved(standard(joined(grid(20), eye(9, 0.1))), lowest(14));
  expect_certified(answer, part(merged(grid_modes(20), Values(9, 0.1)), 0, 14));
  expect_orthonormal(answer, 409);
}

TEST(Routes, BucklingFactorsAboveZeroSkipTheNegativeOnes) {
  const Terms terms = pencil(chain(100), chain(100, 1));
  const Values spectrum = mapped(modes(100), [](double mode) { return Values{mode / (mode - 1)}; });
  expect_certified(solved(terms, above(0, 4)), part(inside(spectrum, 0, kInfinity), 0, 4));
  EXPECT_THAT(solved(terms, lowest(2)).summary.certificate.notes, Contains(HasSubstr("above 0")));
}

TEST(Routes, AStoppedJobHandsOverWhatHasConvergedAsUncertified) {
  struct Impatient : Answer {
    int steps = 0;
    void on_stage(Stage stage, double /*fraction*/) override {
      steps += stage == Stage::kIterating ? 1 : 0;
    }
    bool keep_going() override { return steps < 24; }
  } answer;
  const Problem<double> problem(assembled(standard(grid(30))));
  const Summary summary = solve(problem, lowest(60), {.hand_over_unchecked = true}, answer);
  EXPECT_TRUE(summary.cancelled);
  EXPECT_FALSE(summary.certificate.complete);
  ASSERT_GT(answer.pairs.size(), 2);
  expect_values(answer, part(grid_modes(30), 0, std::ssize(answer.pairs)));
  EXPECT_FALSE(answer.pairs.at(0).certified);
}

TEST(Memory, AClusterBeyondTheBudgetIsRefusedWithItsNeed) {
  const Problem<double> problem(assembled(standard(eye(600))));
  Answer answer;
  Options options;
  options.memory_budget = job_bytes(problem, options, answer);
  try {
    solve(problem, between(0, 2), options, answer);
    FAIL() << "600 vectors were held";
  } catch (const MemoryError& error) {
    EXPECT_GT(error.bytes, std::size_t{600} * 600 * sizeof(double));
    options.memory_budget = error.bytes;
  }
  answer.summary = solve(problem, between(0, 2), options, answer);
  expect_certified(answer, Values(600, 1));
}

}  // namespace
}  // namespace plmr::solve_cases
