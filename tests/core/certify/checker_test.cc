#include "core/certify/slice_checker.h"

#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr int kOrder = 40;

// Eigenpairs of a chain from their closed form, which no solver has touched.
struct Pairs {
  Values values;
  Values entries;

  void add(int mode, double value) {
    values.push_back(value);
    for (int i = 1; i <= kOrder; ++i) {
      entries.push_back(std::sin(std::numbers::pi * (mode + 1) * i / (kOrder + 1)));
    }
  }
  Candidates<double> candidates() const {
    return {values, {entries.data(), kOrder, std::ssize(values), kOrder}};
  }
};

class Checker : public testing::TestWithParam<const char*> {
 protected:
  // Both functions are -lambda, but the checker cannot know that of the second.
  Problem<double> problem{assembled({{"1", chain(kOrder)}, {GetParam(), eye(kOrder)}})};
  Values spectrum = modes(kOrder);
  Answer answer;
  Statistics statistics;
  Plan plan = make_plan(problem, between(gap_below(10), gap_below(16)), {}, answer, statistics);

  double gap_below(int mode) const { return (spectrum[mode - 1] + spectrum[mode]) / 2; }

  Pairs exact(std::initializer_list<int> chosen) const {
    Pairs pairs;
    for (const int mode : chosen) pairs.add(mode, spectrum[mode]);
    return pairs;
  }

  // Each segment ends at its cut, and the last at the slice's.
  Certificate check(const std::vector<Pairs>& segments, const std::vector<Cut>& cuts = {}) {
    answer.plan = plan;
    answer.pairs.clear();
    Census<double> census(problem, {}, answer, statistics);
    Report report;
    SliceChecker<double> checker({plan.slices.at(0), 0, false, plan.selection}, census, {}, answer,
                                 report);
    checker.recount(Recount::kCuts);
    for (std::size_t k = 0; k < segments.size(); ++k) {
      const Cut high = k < cuts.size() ? cuts[k] : checker.rest().high;
      const Segment<double> segment =
          checker.segment(checker.rest().low, high, segments[k].candidates());
      const Examination examination = checker.examine(segment);
      flaw = examination.flaw;
      checker.settle(segment, examination);
    }
    return conclude(plan, plan.expected, {&report, 1}, Evidence::kCounts, {});
  }

  void expect_refused(const Pairs& pairs, Flaw expected) {
    const Certificate certificate = check({pairs});
    EXPECT_FALSE(certificate.complete);
    EXPECT_FALSE(certificate.reasons.empty());
    EXPECT_EQ(flaw, expected);
    for (const auto& [index, pair] : answer.pairs) EXPECT_FALSE(pair.certified);
  }

  Flaw flaw = Flaw::kNone;
};

TEST_P(Checker, AcceptsTheTruePairsInAnyOrderAndBoundsTheirErrors) {
  EXPECT_TRUE(check({exact({12, 10, 15, 11, 14, 13})}).complete);
  expect_values(answer, part(spectrum, 10, 6));
  for (const auto& [index, pair] : answer.pairs) {
    EXPECT_NEAR(pair.value, spectrum[10 + index], pair.error_estimate + 2 * kEpsilon);
    EXPECT_LT(pair.error_estimate, 1e-13);
  }
}

TEST_P(Checker, RefusesADroppedPairAndNamesTheStretch) {
  expect_refused(exact({10, 11, 13, 14, 15}), Flaw::kCount);
  const Certificate certificate =
      check({exact({10, 11}), exact({13, 14, 15})}, {{gap_below(12), 12}});
  ASSERT_EQ(certificate.shortfalls.size(), 1);
  EXPECT_EQ(certificate.shortfalls[0].interval.low, gap_below(12));
  EXPECT_EQ(certificate.shortfalls[0].expected, 4);
  EXPECT_EQ(certificate.shortfalls[0].found, 3);
}

TEST_P(Checker, RefusesADoubledPair) {
  expect_refused(exact({10, 11, 11, 13, 14, 15}), Flaw::kDependent);
  expect_refused(exact({10, 11, 11, 12, 13, 14, 15}), Flaw::kCount);
  EXPECT_FALSE(check({exact({10, 11}), exact({11, 13, 14, 15})}, {{gap_below(12), 12}}).complete);
}

TEST_P(Checker, RefusesAShiftedValue) {
  Pairs pairs = exact({10, 11, 12, 13, 14, 15});
  pairs.values[2] *= 1 + 1e-6;
  expect_refused(pairs, Flaw::kValue);
}

TEST_P(Checker, RefusesAPairFromOutsideTheSelection) {
  expect_refused(exact({10, 11, 12, 13, 14, 16}), Flaw::kOutside);
  expect_refused(exact({9, 11, 12, 13, 14, 15}), Flaw::kOutside);
}

TEST_P(Checker, RefusesAnUnconvergedPair) {
  Pairs pairs = exact({10, 11, 12, 13, 14, 15});
  pairs.entries[3] += 1e-6;
  expect_refused(pairs, Flaw::kTolerance);
}

TEST_P(Checker, RefusesACountThatIsOffByOne) {
  const Plan right = plan;
  for (const int error : {-1, 1}) {
    plan = right;
    plan.slices[0].high.negatives += error;
    plan.expected = plan.slices[0].take += error;
    const Certificate certificate =
        check({error < 0 ? exact({10, 11, 12, 13, 14}) : exact({10, 11, 12, 13, 14, 15})});
    EXPECT_FALSE(certificate.complete);
    EXPECT_THAT(certificate.reasons, Contains(HasSubstr("the plan's count")));
  }
}

// The search stops early, with a count of its own that hides the eigenvalue it has missed.
TEST_P(Checker, CountsForItselfWhereTheAnswerEndsBeforeTheSlice) {
  plan.expected = plan.slices[0].take = 3;
  EXPECT_TRUE(check({exact({10, 11, 12})}, {{gap_below(13), 13}}).complete);
  EXPECT_THAT(check({exact({10, 12, 13})}, {{gap_below(14), 13}}).reasons,
              Contains(HasSubstr("contradicts")));
}

TEST_P(Checker, HoldsTheValuesAgainstTheRequestAndNotTheCuts) {
  plan.selection = between(gap_below(11), gap_below(16));
  EXPECT_THAT(check({exact({10, 11, 12, 13, 14, 15})}).reasons,
              Contains(HasSubstr("outside the selection")));
}

INSTANTIATE_TEST_SUITE_P(LinearAndNot, Checker, testing::Values("-lambda", "-log(exp(lambda))"));

// A backward error of 1e-12 says nothing of an eigenvalue that is 1e-12 of the largest.
TEST(Examiner, RefusesAMixtureOfStiffModesThatMeetsTheTolerance) {
  const Problem<double> problem(assembled(standard(diagonal({1e-12, 2e-12, 1}))));
  Context context;
  Statistics statistics;
  Census<double> census(problem, {}, context, statistics);
  const Slice slice = {{0, 0}, {1.5e-12, 1}, -1, {-kInfinity, kInfinity}, Basis::kProved, 0, 0, 1};
  const auto flaw_with = [&](double share) {
    const Values value = {1e-12};
    const Values vector = {1, share, 0};
    return Examiner<double>(census, {})
        .examine({slice, {value, {vector.data(), 3, 1, 3}}, {}, false, true})
        .flaw;
  };
  EXPECT_EQ(flaw_with(1e-2), Flaw::kDigits);
  EXPECT_EQ(flaw_with(1e-5), Flaw::kOrthogonality);
  EXPECT_EQ(flaw_with(1e-8), Flaw::kNone);
}

TEST(Digits, ZerosNeedAHundredfoldGapAndTakeTheirDigitsFromTheNextValue) {
  const auto marked = [](const Values& values) {
    std::vector<Enclosed> pairs;
    for (const double value : values)
      pairs.push_back({.value = value, .error = 1e-20, .entry_noise = 1e-9});
    set_allowed_errors(pairs, {-kInfinity, 10}, 1e-8);
    return pairs;
  };
  const std::vector<Enclosed> rigid = marked({-1e-10, 2e-10, 1});
  EXPECT_TRUE(rigid[0].zero && rigid[1].zero && !rigid[2].zero);
  EXPECT_DOUBLE_EQ(rigid[0].allowed_error, 1e-8);
  const std::vector<Enclosed> stiff = marked({1e-10, 3e-9, 2e-8, 1});
  EXPECT_FALSE(stiff[0].zero || stiff[1].zero);
  EXPECT_DOUBLE_EQ(stiff[0].allowed_error, 1e-18);
}

}  // namespace
}  // namespace plmr::solve_cases
