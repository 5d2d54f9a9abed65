#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "core/dense/targets.h"
#include "tests/core/properties/trials/trial.h"

namespace plmr::trials {
namespace {

void expect_sound(std::uint64_t seed, Index largest_order, bool vary_options = false) {
  Trial trial(seed, largest_order);
  if (vary_options) trial.vary_options();
  const Verdict verdict = trial.judge(trial.solve());
  const bool may_decline = !trial.model().definite && verdict.outcome == Outcome::kDeclined;
  EXPECT_TRUE(verdict.outcome == Outcome::kCertified || may_decline)
      << "random_problems --largest " << largest_order << " --seed " << seed << " --vary "
      << vary_options << "\n"
      << trial.description() << "\n"
      << verdict.detail;
}

// At the limit of double precision an answer may be declined, but must then say why.
void expect_honest(std::uint64_t seed, Index largest_order, bool vary_options, const char* reason) {
  Trial trial(seed, largest_order);
  if (vary_options) trial.vary_options();
  const Verdict verdict = trial.judge(trial.solve());
  if (verdict.outcome < Outcome::kDeclined) return;
  EXPECT_EQ(verdict.outcome, Outcome::kDeclined) << seed << " " << verdict.detail;
  EXPECT_THAT(verdict.detail, testing::ContainsRegex(reason)) << seed;
}

constexpr const char* kBlurred = "did not reach its digits|converged there";

std::vector<double> values_of(const Answer& answer) {
  std::vector<double> values(answer.pairs.size());
  std::ranges::transform(answer.pairs, values.begin(), &Eigenpair::value);
  return values;
}

// Checks values, error estimates and vectors, under permutation, scaling, shift and threads.
TEST(RandomProblems, AgreeWithTheDenseOracle) {
  for (std::uint64_t seed = 0; seed < 400; ++seed) expect_sound(seed, 80);
}

TEST(RandomProblems, AgreeWhateverTheMethodAndItsSizes) {
  for (std::uint64_t seed = 0; seed < 300; ++seed) expect_sound(seed, 50, true);
}

// Each of these once failed. The seeds hold for as long as the generator draws the same numbers.
// Many turn on the last bit, so machines with wider vectors use the same kernels as those without.
class Regressions : public testing::Test {
 protected:
  void SetUp() override {
    instruction_set_in_use = std::min(best_instruction_set(), InstructionSet::kAvx2);
  }
  void TearDown() override { instruction_set_in_use = best_instruction_set(); }
};

TEST_F(Regressions, WithTheDefaultOptions) {
  expect_sound(1556, 40);  // a function near its zero, which blurred the counts around an end
  expect_sound(587, 60);   // a pair of opposite types between two samples
  // Values that the sweep did not converge, or vectors that it did not normalize.
  for (const int seed : {44, 223, 241, 266, 278, 307, 308, 309, 388, 652, 990, 1086, 1317}) {
    expect_sound(seed, 60);
  }
  // Poles at the bounds, locked vectors that held others back, exact zeros, and tight clusters.
  for (const int seed : {145, 808, 876, 1148, 1303, 1412, 1539, 1931, 1940, 2226, 2252, 2334, 2920,
                         2984, 3226, 4486}) {
    expect_sound(seed, 400);
  }
  expect_sound(278, 400);   // an end on a rigid-body mode and on an exact zero at once
  expect_sound(3894, 400);  // an end on a sharp eigenvalue among blurred ones
  expect_sound(4948, 400);  // a cluster as wide as the tolerance
  for (const int seed : {31867, 41449}) expect_sound(seed, 30);  // one vector locked twice
  for (const int seed : {17346, 29896, 53250, 54684})
    expect_sound(seed, 30);  // an end in a cluster
  for (const int seed : {16304, 17298, 36144, 58092}) expect_sound(seed, 30);  // exact zeros
  for (const int seed : {240, 10361}) expect_sound(seed, 30);  // right, and misjudged
  expect_sound(21818, 30);  // an error estimate beside eigenvalues that were skipped
  expect_sound(45284, 30);  // a vector that left the window before a blurred neighbour came
}

TEST_F(Regressions, OfKrylovSpacesAndOtherOptions) {
  for (const int seed : {164, 226, 250, 878}) expect_sound(seed, 400);  // locked on a prediction
  // An infinite eigenvalue that spoiled the metric.
  expect_sound(13268, 50, true);
  for (const int seed : {124292, 125318}) expect_sound(seed, 100, true);
  // Vectors that leaned toward others outside their window, and cuts drawn into underflow.
  for (const int seed : {122974, 134390, 120572}) expect_sound(seed, 100, true);
}

TEST_F(Regressions, ClustersNearZeroWhoseMembersDifferInRoundingByManyOrders) {
  for (const int seed : {3650, 39692, 88416, 170706, 190610, 230274}) expect_sound(seed, 30);
  for (const int seed : {230342, 245942, 292110, 316608}) expect_sound(seed, 30);  // stagnation
  expect_sound(100246, 30);  // a vector normalized by the projections
  expect_sound(384348, 30);  // values out of order
  for (const int seed : {31232, 41724, 117428}) expect_sound(seed, 60);
  for (const int seed : {300100, 315024}) expect_sound(seed, 150);
  for (const int seed : {11012, 14038}) expect_sound(seed, 50, true);
  for (const int seed : {6294, 21818, 21932, 211940, 216198, 223028}) expect_sound(seed, 60, true);
  for (const int seed : {31660, 35938, 57912}) expect_sound(seed, 60, true);  // refined askew
  for (const int seed : {101368, 106618, 108676, 111952, 117796, 123890, 125066, 125556, 131540})
    expect_sound(seed, 100, true);
}

TEST_F(Regressions, ThatMayBeDeclined) {
  // All of T vanishes at the eigenvalue, so that no double gives a small backward error.
  for (const int seed : {10216, 34184, 36356, 37466, 45498, 66686, 81794, 107878})
    expect_honest(seed, 30, false, "tolerance");
  for (const int seed : {1240, 4948}) expect_honest(seed, 50, true, "tolerance");
  for (const int seed : {10216, 36356}) expect_honest(seed, 60, true, "tolerance");
  expect_honest(103486, 100, true, "tolerance");
  // An eigenvalue near zero whose neighbours' vectors leave it too large a residual.
  expect_honest(70318, 60, false, kBlurred);
  expect_honest(130228, 100, true, kBlurred);
}

// These take a minute, and far longer under a sanitizer: run them with
// --gtest_also_run_disabled_tests.
TEST_F(Regressions, DISABLED_ThatAreSlow) {
  expect_sound(312298, 150);
  for (const int seed : {18686, 212460}) expect_sound(seed, 60, true);
  expect_sound(107448, 100, true);
  expect_honest(113372, 100, true, kBlurred);
}

TEST(RandomProblems, SplittingTheIntervalAndThreadsChangeNothing) {
  int compared = 0;
  for (std::uint64_t seed = 1000; seed < 1100; ++seed) {
    const Trial trial(seed, 150);
    if (!trial.model().definite || trial.selection().kind != Selection::Kind::kInterval) continue;
    SCOPED_TRACE(seed);
    const double low = trial.selection().interval.low;
    const double high = trial.selection().interval.high;
    const std::vector<double> whole = values_of(trial.solve(trial.selection(), 1));
    if (whole.size() < 2 || whole.back() - whole.front() < 1e-6 * std::abs(whole.back())) continue;
    const double split = std::lerp(whole.front(), whole.back(), 0.3819);
    if (std::ranges::any_of(
            whole, [&](double value) { return std::abs(value - split) < 1e-9 * (high - low); }))
      continue;
    std::vector<double> parts = values_of(trial.solve({.interval = {low, split}}, 1));
    for (const double value : values_of(trial.solve({.interval = {split, high}}, 1)))
      parts.push_back(value);
    const std::vector<double> threaded = values_of(trial.solve(trial.selection(), 3));
    EXPECT_EQ(threaded, values_of(trial.solve(trial.selection(), 3)));
    ASSERT_EQ(parts.size(), whole.size());
    ASSERT_EQ(threaded.size(), whole.size());
    for (std::size_t i = 0; i < whole.size(); ++i) {
      const double allowed = 2e-8 * std::abs(whole[i]) + 1e-12 * (high - low);
      EXPECT_NEAR(parts[i], whole[i], allowed);
      EXPECT_NEAR(threaded[i], whole[i], allowed);
    }
    ++compared;
  }
  EXPECT_GE(compared, 20);
}

TEST(RandomProblems, TheJudgeNoticesWrongAnswers) {
  int spoiled = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Trial trial(seed, 30);
    const Answer answer = trial.solve();
    if (!answer.summary.certificate.complete || answer.pairs.size() < 2) continue;
    Answer inaccurate = answer;
    inaccurate.pairs.back().value +=
        1e-6 * (std::abs(answer.pairs.back().value) + std::abs(trial.true_value(0)));
    Answer repeated = answer;
    repeated.pairs[1].value = answer.pairs[0].value;
    repeated.vectors[1] = answer.vectors[0];
    Answer short_one = answer;
    short_one.pairs.pop_back();
    short_one.summary.certificate.found = --short_one.summary.certificate.expected;
    for (const Answer* wrong : {&inaccurate, &repeated, &short_one}) {
      EXPECT_EQ(trial.judge(*wrong).outcome, Outcome::kWrong) << seed;
    }
    ++spoiled;
  }
  EXPECT_GE(spoiled, 10);
}

}  // namespace
}  // namespace plmr::trials
