#include <gtest/gtest.h>

#include <algorithm>

#include "tests/core/properties/trials/constructed_trial.h"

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

TEST(RandomProblems, ThatAreStiffDegenerateOrConstrainedGetEightDigits) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const ConstructedTrial trial(seed, seed % 20 == 0 ? 10000 : 600);
    const Verdict verdict = trial.judge(trial.solve());
    EXPECT_EQ(verdict.outcome, Outcome::kCertified) << seed << " " << trial.description() << "\n"
                                                    << verdict.detail;
  }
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
