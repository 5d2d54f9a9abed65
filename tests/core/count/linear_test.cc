#include "tests/core/count/cases.h"

namespace plmr::count_cases {
namespace {

using testing::HasSubstr;

TEST(Cuts, APlainIntervalTakesTwoFactorizations) {
  const Planned plan = planned(standard(chain(500)), between(0.7, 1.3));
  EXPECT_EQ(proved(plan, modes(500)), inside(modes(500), 0.7, 1.3));
  EXPECT_EQ(plan.slices.size(), 1U);
  EXPECT_EQ(plan.factorizations, 2);
}

TEST(Cuts, EigenvaluesOnTheEndsAreInside) {
  const Plan plan = planned(standard(chain(299)), between(1, 3));
  EXPECT_EQ(proved(plan, modes(299)), part(modes(299), 99, 101));
  EXPECT_NEAR(plan.interval.low, 1, 1e-12);
  EXPECT_NEAR(plan.interval.high, 3, 1e-12);
  EXPECT_EQ(planned(standard(chain(299)), between(2, 2)).expected, 1);
}

TEST(Cuts, KeepAwayFromEigenvaluesJustInsideOrOutsideTheEnds) {
  for (const double inward : {-1e-12, 0.0, 1e-12}) {
    const Plan plan = planned(standard(chain(299)), between(1 + inward, 3 - inward));
    EXPECT_EQ(proved(plan, modes(299)),
              inward > 0 ? part(modes(299), 100, 99) : part(modes(299), 99, 101));
    EXPECT_GT(std::abs(plan.slices[0].low.shift - 1), 1e-6);
    EXPECT_GT(std::abs(plan.slices[0].high.shift - 3), 1e-6);
  }
}

TEST(Cuts, EigenvaluesBeyondRoundingOfTheEndsAreOutside) {
  EXPECT_EQ(planned(standard(chain(299)), between(1 + 1e-12, 3 - 1e-12)).expected, 99);
}

TEST(Cuts, RigidBodyModesAreInsideAnEndOfZero) {
  const Terms terms = standard(copies(free_chain(50), 6));
  EXPECT_EQ(planned(terms, between(0, 1e-3)).expected, 6);
  EXPECT_EQ(planned(terms, between(-1, 0)).expected, 6);
  EXPECT_EQ(planned(terms, between(0, 0)).expected, 6);
  EXPECT_EQ(planned(terms, between(0, 1e-30)).expected, 6);
  const Values spectrum = sequence(300, [](int i) {
    const int mode = i / 6;
    return 2 - 2 * std::cos(std::numbers::pi * mode / 50);
  });
  EXPECT_EQ(proved(planned(terms, lowest(12)), spectrum), part(spectrum, 0, 12));
}

TEST(Cuts, RoundingIsJudgedRowByRow) {
  const Values graded = {0, 1e-20, 1e-10, 1, 1e20};
  EXPECT_EQ(planned(standard(diagonal(graded)), between(-1, 0)).expected, 1);
  EXPECT_EQ(planned(standard(diagonal(graded)), between(1e-10, 1)).expected, 2);
  Values spectrum = modes(99);
  spectrum.push_back(1e36);
  const Terms penalized = standard(with(chain(100), 0, 0, 1e36));
  for (const Index count : {5, 97, 99}) {
    const Plan plan = planned(penalized, lowest(count));
    EXPECT_EQ(proved(plan, spectrum), part(spectrum, 0, count));
    EXPECT_LT(plan.slices.back().high.shift, 1e3);
  }
}

TEST(Cuts, StayNearTheLowModesOfAStiffProblem) {
  const Terms linked =
      standard(with(with(with(chain(50), 3, 3, 1e12), 20, 20, 1e12), 20, 3, -1e12));
  EXPECT_GT(planned(linked, lowest(3)).slices[0].low.shift, -1);
}

TEST(Cuts, EigenvaluesNearOverflowAreDoubtedOnlyIfWanted) {
  const Terms terms = standard(diagonal({1, 2, 1e300}));
  EXPECT_EQ(proved(planned(terms, lowest(2)), {1, 2, 1e300}), (Values{1, 2}));
  EXPECT_THAT(planned(terms, highest(1)).doubts, testing::Contains(HasSubstr("overflow")));
}

TEST(Cuts, FarEndsAreBroughtIn) {
  for (const double end : {1e6, 1e300, kInfinity}) {
    const Plan plan = planned(standard(chain(100)), between(-end, end));
    EXPECT_EQ(proved(plan, modes(100)), modes(100));
    EXPECT_GT(plan.slices[0].low.shift, -20);
    EXPECT_LT(plan.slices[0].high.shift, 20);
  }
}

TEST(Selections, TakeTheRightEigenvaluesAtAnyScale) {
  for (const double scale : {1e-150, 1.0, 1e21, 1e150}) {
    const Terms terms = pencil(chain(200, 2e9 * scale, -1e9 * scale), eye(200, 1e9));
    const Values spectrum = mapped(modes(200), [&](double mode) { return Values{mode * scale}; });
    for (const Index count : {1, 10, 120, 200}) {
      EXPECT_EQ(proved(planned(terms, lowest(count)), spectrum), part(spectrum, 0, count));
      EXPECT_EQ(proved(planned(terms, highest(count)), spectrum),
                part(spectrum, 200 - count, count));
      EXPECT_EQ(proved(planned(terms, near(-1e40 * scale, count)), spectrum),
                part(spectrum, 0, count));
    }
    EXPECT_EQ(proved(planned(terms, near(spectrum[70], 9)), spectrum), part(spectrum, 66, 9));
  }
}

TEST(Selections, LeaveLittleSurplusAndTakeFewFactorizations) {
  const Terms terms = standard(chain(5000));
  for (const Selection& selection : {lowest(20), highest(20), near(1.1, 20)}) {
    const Planned plan = planned(terms, selection);
    EXPECT_LE(plan.slices[0].skip, 2);
    EXPECT_LE(plan.slices[0].count(), 28);
    EXPECT_LE(plan.factorizations, 22);
  }
}

TEST(Selections, CutThroughMultipleEigenvaluesByTaking) {
  const Values spectrum = sequence(300, [](int i) { return std::clamp(i, 50, 250) == i ? 50 : i; });
  const Terms terms = standard(diagonal(spectrum));
  EXPECT_EQ(proved(planned(terms, lowest(100)), spectrum), part(spectrum, 0, 100));
  EXPECT_EQ(proved(planned(terms, highest(100)), spectrum), part(spectrum, 200, 100));
  EXPECT_EQ(proved(planned(terms, near(50, 7)), spectrum), Values(7, 50));
  EXPECT_EQ(proved(planned(standard(eye(20)), highest(20)), Values(20, 1)), Values(20, 1));
  EXPECT_EQ(proved(planned(standard(eye(1, 3)), lowest(1)), {3}), Values{3});
  EXPECT_EQ(proved(planned(standard(zero(3)), lowest(2)), {0, 0, 0}), Values(2, 0));
}

TEST(Selections, NearAsksForValuesToBreakATie) {
  const Values spectrum = modes(101);
  Index asked = 0;
  const PlanOptions options = {.eigenvalues_of = [&](const Slice& slice) {
    asked += slice.count();
    return part(inside(spectrum, slice.low.shift, slice.high.shift), slice.skip, slice.take);
  }};
  const Terms terms = standard(chain(101));
  EXPECT_EQ(proved(planned(terms, near(2, 4), options), spectrum), part(spectrum, 48, 4));
  EXPECT_EQ(proved(planned(terms, near(2 + 1e-9, 4), options), spectrum), part(spectrum, 49, 4));
  EXPECT_EQ(proved(planned(terms, near(2 + 1e-9, 4)), spectrum), part(spectrum, 49, 4));
  EXPECT_GT(asked, 0);
  EXPECT_LE(asked, 24);
  EXPECT_THAT(planned(terms, near(2, 4), options).notes,
              testing::Contains(HasSubstr("equally near")));
  EXPECT_THAT(planned(terms, near(2, 5), options).notes, testing::IsEmpty());
  EXPECT_THAT(planned(terms, near(2 + 1e-9, 4), options).notes, testing::IsEmpty());
}

// Counts between these eigenvalues are clear, but too near them to serve as cuts.
TEST(Selections, NearStepsOutOfAClusterWhoseGapsAreTooNarrowToCut) {
  Values spectrum = sequence(40, [](int k) { return 1 + 1.5e-12 * k; });
  spectrum.insert(spectrum.begin(), -50);
  spectrum.push_back(70);
  const Plan plan = planned(standard(diagonal(spectrum)), near(spectrum[20], 3));
  EXPECT_THAT(plan.doubts, testing::IsEmpty());
  EXPECT_THAT(proved(plan, spectrum),
              testing::Pointwise(testing::DoubleNear(1e-10), part(spectrum, 19, 3)));
}

TEST(Selections, LookInTheDomain) {
  const Plan plan = planned(standard(chain(299)), lowest(3), {}, Interval{1, 3});
  EXPECT_EQ(proved(plan, modes(299)), part(modes(299), 99, 3));
}

TEST(Selections, RefuseWhatCannotBeServed) {
  const Terms terms = standard(chain(20));
  EXPECT_THAT(refusal(terms, lowest(30)), HasSubstr("only 20"));
  EXPECT_THAT(refusal(terms, highest(0)), HasSubstr("at least 1"));
  EXPECT_THAT(refusal(terms, between(2, 1)), HasSubstr("lower one first"));
  EXPECT_THAT(refusal(terms, between(NAN, 1)), HasSubstr("must be numbers"));
  EXPECT_THAT(refusal(terms, near(kInfinity, 1)), HasSubstr("finite"));
}

TEST(SingularB, MasslessNodesHaveNoEigenvalues) {
  const Terms terms = pencil(chain(101), diagonal(sequence(101, [](int i) { return i % 2; })));
  const Values spectrum = mapped(modes(50), [](double mode) { return Values{mode / 2}; });
  EXPECT_EQ(proved(planned(terms, between(0, 1e6)), spectrum), spectrum);
  EXPECT_EQ(proved(planned(terms, highest(3)), spectrum), part(spectrum, 47, 3));
  EXPECT_THAT(refusal(terms, lowest(51)), HasSubstr("only 50 that are finite"));
}

TEST(SingularB, EachLagrangeMultiplierRemovesOneEigenvalue) {
  Triplets stiffness = with(chain(50), 50, 0, 1);
  Triplets mass = eye(50);
  stiffness.order = mass.order = 51;
  EXPECT_EQ(proved(planned(pencil(stiffness, mass), lowest(49)), modes(49)), modes(49));
  EXPECT_THAT(refusal(pencil(stiffness, mass), highest(50)), HasSubstr("only 49"));
}

TEST(SingularB, ANullSpaceAtRoundingLevelIsInfinite) {
  const Values stiffness = sequence(30, [](int i) { return i + 1; });
  const Values spectrum = part(stiffness, 0, 20);
  const Values mass = sequence(30, [](int i) { return i < 20 ? 1 : 0; });
  const Values noisy = sequence(30, [](int i) { return i < 20 ? 1 : 1e-17 * std::cos(3 * i); });
  for (const Terms& terms : {pencil(reflected(stiffness), reflected(mass)),
                             pencil(diagonal(stiffness), diagonal(noisy))}) {
    EXPECT_EQ(proved(planned(terms, lowest(4)), spectrum), part(spectrum, 0, 4));
    EXPECT_EQ(proved(planned(terms, highest(4)), spectrum), part(spectrum, 16, 4));
    EXPECT_THAT(refusal(terms, lowest(21)), HasSubstr("only 20"));
  }
  EXPECT_EQ(planned(pencil(reflected(stiffness), reflected(mass)), between(0, 1e30)).expected, 20);
}

TEST(SingularB, ASharedNullVectorIsRefused) {
  for (const auto& build : {diagonal, reflected}) {
    for (const Selection& selection : {between(0, 3), lowest(1), near(1, 1)}) {
      EXPECT_THAT(refusal(pencil(build({1, 2, 0}), build({1, 1, 0})), selection),
                  HasSubstr("singular"));
      EXPECT_THAT(refusal(pencil(build({1, 2, 0}), build({1, -1, 0})), selection),
                  HasSubstr("singular"));
    }
  }
}

TEST(IndefiniteB, BucklingIsSplitWhereThePencilIsDefinite) {
  // The definite shifts lie around `offset`, so zero is not always among them.
  for (const double offset : {0.0, 7.0}) {
    const Terms terms = pencil(chain(100, 2 + offset, -1 - offset), chain(100, 1));
    const Values spectrum =
        mapped(modes(100), [&](double mode) { return Values{mode / (mode - 1) + offset}; });
    const Plan plan = planned(terms, between(offset - 3, offset + 3));
    EXPECT_EQ(proved(plan, spectrum), inside(spectrum, offset - 3, offset + 3));
    EXPECT_EQ(plan.slices.front().type, 1);
    EXPECT_EQ(plan.slices.back().type, -1);
    EXPECT_EQ(proved(planned(terms, lowest(40)), spectrum), part(spectrum, 0, 40));
  }
}

TEST(IndefiniteB, InterleavedTypesAreProvedApartOrDoubted) {
  const Terms terms = pencil(reflected({1, -2, 3, -4}), reflected({1, -1, 1, -1}));
  const Plan plan = planned(terms, between(0, 5));
  EXPECT_EQ(taken(plan, {1, 2, 3, 4}), (Values{1, 2, 3, 4}));
  EXPECT_FALSE(plan.doubts.empty());
  EXPECT_THAT(refusal(terms, lowest(1)), HasSubstr("complex eigenvalues"));
  // Two of opposite types on one point leave every count the same.
  EXPECT_FALSE(planned(pencil(diagonal({1, -1}), diagonal({1, -1})), between(0, 3)).doubts.empty());
}

TEST(Slicing, GivesEachThreadAnEqualShare) {
  for (const int threads : {2, 3, 8}) {
    const Planned plan = planned(standard(chain(4000)), between(0, 1.9), {.threads = threads});
    EXPECT_EQ(proved(plan, modes(4000)), inside(modes(4000), 0, 1.9));
    ASSERT_EQ(std::ssize(plan.slices), threads);
    for (const Slice& slice : plan.slices) {
      EXPECT_NEAR(slice.take * threads, plan.expected, 0.055 * plan.expected);
    }
    EXPECT_LE(plan.factorizations, 2 + 5 * threads);
  }
  EXPECT_EQ(planned(standard(chain(40)), between(0, 4), {.threads = 8}).slices.size(), 1U);
  EXPECT_EQ(planned(standard(chain(4000)), between(0, 4), {.threads = 2}).slices.size(), 4U);
  EXPECT_EQ(planned(standard(chain(400)), lowest(100), {.slices = 7}).slices.size(), 7U);
}

TEST(Slicing, NeverCutsThroughACluster) {
  for (const double separation : {0.0, 1e-13, 1e-9, 1e-6}) {
    const Values spectrum = sequence(
        300, [&](int i) { return i < 100 || i >= 200 ? i : 150 + (i - 100) * separation; });
    const Terms terms = standard(diagonal(spectrum));
    const Plan plan = planned(terms, between(-1, 300), {.threads = 2});
    EXPECT_EQ(proved(plan, spectrum), spectrum);
    ASSERT_EQ(plan.slices.size(), 2U);
    EXPECT_THAT(plan.slices[0].take, testing::AnyOf(100, 200));

    const Problem<double> problem(assembled(terms));
    Context context;
    Statistics statistics;
    const Slice whole = planned(terms, between(-1, 300)).slices[0];
    const Cut cut = cut_near(problem, whole, 150 + 50.5 * separation, context, statistics);
    EXPECT_THAT(cut.negatives, testing::AnyOf(100, 200));
    EXPECT_NEAR(cut.shift, 150, 1);
  }
}

}  // namespace
}  // namespace plmr::count_cases
