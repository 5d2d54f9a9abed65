#include "tests/core/count/cases.h"

namespace plmr::count_cases {
namespace {

using std::numbers::pi;
using testing::Contains;
using testing::HasSubstr;

// chain(order) - f(lambda) I
Terms scalar_problem(const std::string& function, int order = 40) {
  return {{"1", chain(order)}, {"-(" + function + ")", eye(order)}};
}

// The roots of a lambda^2 + b lambda + c.
Values quadratic_roots(double a, double b, double c) {
  const double half = -(b + std::copysign(std::sqrt(b * b - 4 * a * c), b)) / 2;
  return {half / a, c / half};
}

TEST(Quadratic, BothFamiliesOfAHyperbolicOneAreProved) {
  const Terms terms = {
      {"1", chain(100, 15, -5)}, {"lambda", chain(100, 30, -10)}, {"lambda^2", eye(100)}};
  const Values spectrum = mapped(
      modes(100), [](double mode) { return quadratic_roots(1, 10 + 10 * mode, 5 + 5 * mode); });
  const Plan plan = planned(terms, between(-60, 0));
  EXPECT_EQ(proved(plan, spectrum), spectrum);
  EXPECT_EQ(plan.slices.front().type, -1);
  EXPECT_EQ(plan.slices.back().type, 1);
  EXPECT_EQ(proved(planned(terms, between(-11.3, -9.5)), spectrum).size(), 12U);
  EXPECT_EQ(proved(planned(terms, lowest(130)), spectrum), part(spectrum, 0, 130));
  EXPECT_EQ(proved(planned(terms, highest(7)), spectrum), part(spectrum, 193, 7));
  EXPECT_THAT(refusal(terms, highest(201)), HasSubstr("only 200"));
}

TEST(Quadratic, AnIndefiniteMiddleTermIsNoObstacle) {
  const Terms terms = {{"1", chain(60)}, {"lambda", chain(60, 0)}, {"-lambda^2", eye(60)}};
  const Values spectrum =
      mapped(modes(60), [](double mode) { return quadratic_roots(-1, mode - 2, mode); });
  EXPECT_EQ(proved(planned(terms, between(-1, 1)), spectrum), inside(spectrum, -1, 1));
}

TEST(Quadratic, LightDampingIsRefusedInPlainWords) {
  const Terms terms = {{"1", chain(30, 3)}, {"lambda", eye(30, 0.1)}, {"lambda^2", eye(30)}};
  EXPECT_THAT(refusal(terms, between(-2, 2)), HasSubstr("complex eigenvalues"));
  EXPECT_THAT(refusal(terms, lowest(2)), HasSubstr("complex eigenvalues"));
}

TEST(Quadratic, RigidBodyModesGetASliceOfTheirOwn) {
  const Terms terms = {{"1", free_chain(30)}, {"-lambda^2", eye(30)}};
  const Values spectrum = sequence(30, [](int i) { return 2 * std::sin(pi * i / 60); });
  EXPECT_EQ(proved(planned(terms, between(0.01, 3)), spectrum), part(spectrum, 1, 29));
  EXPECT_EQ(proved(planned(terms, between(0, 3)), spectrum), spectrum);
}

TEST(Types, MonotoneTermsNeedNoFurtherFactorization) {
  const Terms terms = {{"-sin(lambda/5)", eye(50)},
                       {"sqrt(lambda+1)", chain(50, -2, 1)},
                       {"exp(-lambda/sqrt(pi))", chain(50, 4)}};
  const Planned plan = planned(terms, between(-0.43, 3.34));
  // The matrices commute, so each mode is a scalar equation.
  const auto at = [](double x, double mode) {
    return -std::sin(x / 5) - std::sqrt(x + 1) * mode + std::exp(-x / std::sqrt(pi)) * (mode + 2);
  };
  EXPECT_EQ(plan.expected, std::ranges::count_if(modes(50), [&](double mode) {
              return at(-0.43, mode) > 0 && at(3.34, mode) < 0;
            }));
  EXPECT_EQ(plan.basis, Basis::kProved);
  EXPECT_EQ(plan.factorizations, 2);
}

TEST(Types, AMultiplierProvesWhatTheTermsDoNot) {
  const Terms terms = {{"exp(3*lambda)", chain(40, 0)}, {"exp(3*lambda)*(2-lambda)", eye(40)}};
  EXPECT_EQ(proved(planned(terms, between(0.5, 3.5)), modes(40)), inside(modes(40), 0.5, 3.5));
}

TEST(Types, CountsThatCancelAreSplit) {
  const Values spectrum = mapped(modes(40), [](double mode) {
    const double angle = std::asin(mode / 5);
    return Values{angle, pi - angle, 2 * pi + angle, 3 * pi - angle};
  });
  const Terms terms = scalar_problem("5*sin(lambda)");
  EXPECT_EQ(proved(planned(terms, between(0, pi)), spectrum), part(spectrum, 0, 80));
  EXPECT_EQ(proved(planned(terms, between(-1, 11)), spectrum), spectrum);
  EXPECT_EQ(proved(planned(terms, highest(50), {}, Interval{0, 10}), spectrum),
            part(spectrum, 110, 50));
  EXPECT_THAT(refusal(terms, lowest(3)), HasSubstr("domain"));
}

TEST(Types, ATurnAmongTheEigenvaluesIsSplitToo) {
  const Values spectrum = mapped(inside(modes(40), 0, 2), [](double mode) {
    return Values{std::asin(mode / 2), pi - std::asin(mode / 2)};
  });
  EXPECT_EQ(proved(planned(scalar_problem("2*sin(lambda)"), between(0, 3.2)), spectrum), spectrum);
}

TEST(Types, APairHiddenAmongOthersIsCountedOrDoubted) {
  // Mode 0 is 1e-8 - (x - 2)^2, with two roots; the others are mode - x.
  const Values constant = sequence(60, [](int i) { return i == 0 ? 1e-8 - 4 : 0.0671 * i; });
  const Values linear = sequence(60, [](int i) { return i == 0 ? 4 : -1; });
  const Values square = sequence(60, [](int i) { return i == 0 ? -1 : 0; });
  const Plan plan = planned(
      {{"1", reflected(constant)}, {"lambda", reflected(linear)}, {"lambda^2", reflected(square)}},
      between(0, 4));
  EXPECT_TRUE(plan.expected == 61 || !plan.doubts.empty()) << plan.expected;
}

TEST(Types, ATangentEigenvalueIsDoubted) {
  EXPECT_FALSE(planned(scalar_problem("2*sin(lambda)", 41), between(0, 3)).doubts.empty());
}

TEST(Types, ANarrowDipIsNotOverlooked) {
  const Terms terms = {{"1 - 2*exp(-1e8*(lambda-0.123)^2)", eye(1)}};
  const double half_width = std::sqrt(std::log(2) / 1e8);
  const Values spectrum = {0.123 - half_width, 0.123 + half_width};
  EXPECT_EQ(proved(planned(terms, between(0, 1)), spectrum), spectrum);
}

TEST(Poles, EigenvaluesOnBothSidesAreCounted) {
  const Terms terms = scalar_problem("lambda - 1/(lambda-2)", 100);
  const Values spectrum =
      mapped(modes(100), [](double mode) { return quadratic_roots(1, -2 - mode, 2 * mode - 1); });
  const Plan plan = planned(terms, between(-1, 5));
  EXPECT_EQ(proved(plan, spectrum), spectrum);
  EXPECT_THAT(plan.notes, Contains(HasSubstr("lambda = 2")));
  EXPECT_LT(plan.slices[0].high.shift, 1.999);
  EXPECT_LT(plan.slices[0].domain.high, 2);
  EXPECT_EQ(proved(planned(terms, between(2, 5)), spectrum), part(spectrum, 100, 100));
  EXPECT_EQ(proved(planned(terms, between(-1, 2 + 1e-15)), spectrum), part(spectrum, 0, 100));
  EXPECT_EQ(proved(planned(terms, between(-1, 2 - 1e-15)), spectrum), part(spectrum, 0, 100));
  EXPECT_EQ(proved(planned(terms, near(2, 10), {}, Interval{-1, 5}), spectrum).size(), 10U);
}

TEST(Poles, AFewRoundingsApartHideAnEigenvalueOnlyIfTheyShareARow) {
  const auto doubts = [](const Triplets& second) {
    return planned({{"1", diagonal({1.2, 3})},
                    {"-lambda", eye(2)},
                    {"0.01/(lambda-1.7)", diagonal({1, 0})},
                    {"0.01/(lambda-1.700000000000004)", second}},
                   between(1, 2))
        .doubts;
  };
  EXPECT_THAT(doubts(diagonal({1, 0})), Contains(HasSubstr("within rounding")));
  EXPECT_THAT(doubts(diagonal({0, 1})), testing::IsEmpty());
}

// The exact dynamic stiffness of a rod on two springs has roots at 1.63, 4.03 and 6.84.
TEST(Poles, ThatTwoTermsShareRaiseNoDoubt) {
  const Plan plan = planned({{"lambda*cos(lambda)/sin(lambda)", eye(2)},
                             {"-lambda/sin(lambda)", with(zero(2), 1, 0, 1)},
                             {"1", diagonal({1, 3})}},
                            between(1, 7));
  EXPECT_THAT(plan.doubts, testing::IsEmpty());
  EXPECT_EQ(plan.expected, 3);
}

TEST(Types, ANarrowBumpUnderARippleIsSampled) {
  const Values levels = sequence(200, [](int i) { return 0.01 * i + 0.00123; });
  const Values bent = sequence(200, [](int i) { return i == 150 ? 1 : i == 0 ? -1 : 0; });
  const Plan plan =
      planned({{"1", diagonal(levels)},
               {"-lambda", eye(200)},
               {"0.0009*sin(1000*lambda)+exp(-((lambda-1.8371)/0.0001)^2)", diagonal(bent)}},
              between(1, 2));
  EXPECT_TRUE(plan.expected == 102 || !plan.doubts.empty()) << plan.expected;
}

TEST(Poles, AreFoundInEveryForm) {
  const Values tangents = mapped(modes(40), [](double mode) {
    return Values{std::atan(mode), std::atan(mode) + pi, std::atan(mode) + 2 * pi};
  });
  for (const char* function : {"tan(lambda)", "sin(lambda)/cos(lambda)"}) {
    EXPECT_EQ(proved(planned(scalar_problem(function), between(0, 2.5 * pi)), tangents), tangents);
  }
  const Values doubles = mapped(modes(40), [](double mode) {
    return Values{1 - 1 / std::sqrt(mode), 1 + 1 / std::sqrt(mode)};
  });
  for (const char* function : {"(lambda-1)^-2", "1/(lambda^2 - 2*lambda + 1)"}) {
    EXPECT_EQ(proved(planned(scalar_problem(function), between(-20, 20)), doubles), doubles);
  }
  const Values inverses = mapped(modes(40), [](double mode) { return Values{1 / mode}; });
  EXPECT_EQ(proved(planned(scalar_problem("1/lambda"), between(-1, 1e3)), inverses), inverses);
  EXPECT_EQ(proved(planned(scalar_problem("1/lambda"), between(0, 1e3)), inverses), inverses);
}

TEST(Poles, AResidueOfLowRankAddsOneEigenvalueForEachRank) {
  const Values stiffness = sequence(20, [](int i) { return i + 1; });
  const Values residue = sequence(20, [](int i) { return i == 4 ? 1 : 0; });
  Values spectrum = quadratic_roots(1, -7.5, 11.5);
  for (const double value : stiffness) {
    if (value != 5) spectrum.push_back(value);
  }
  std::sort(spectrum.begin(), spectrum.end());
  const Terms terms = {
      {"1", reflected(stiffness)}, {"-lambda", eye(20)}, {"1/(lambda-2.5)", reflected(residue)}};
  EXPECT_EQ(proved(planned(terms, between(0, 30)), spectrum), spectrum);
}

TEST(Poles, EigenvaluesNextToOneAreCountedOrDoubted) {
  const auto with_residue = [](double residue) {
    return Terms{{"5 - lambda", eye(3)}, {"1/(lambda-2)", diagonal({residue, 0, 0})}};
  };
  const Plan resolved = planned(with_residue(3e-11), between(0, 4));
  EXPECT_EQ(proved(resolved, {2 - 1e-11}), Values{2 - 1e-11});
  EXPECT_THAT(planned(with_residue(1e-30), between(0, 4)).doubts,
              Contains(HasSubstr("within rounding")));
  // A doubt beyond the selection does not touch it.
  const Plan beyond = planned(with_residue(1e-30), highest(3), {}, Interval{0, 9});
  EXPECT_EQ(proved(beyond, {5, 5, 5}), Values(3, 5));
}

TEST(Poles, ARemovableSingularityHidesNothing) {
  const Terms terms = {{"1", diagonal({0.5, 2})}, {"-(exp(lambda)-1)/lambda", eye(2)}};
  const Plan plan = planned(terms, between(-3, 3));
  EXPECT_THAT(plan.doubts, testing::IsEmpty());
  EXPECT_EQ(taken(plan, {-1.5936, 1.2564}), (Values{-1.5936, 1.2564}));
  EXPECT_FALSE(
      planned({{"1", eye(2)}, {"-(exp(lambda)-1)/lambda", eye(2)}}, between(-3, 3)).doubts.empty());
}

TEST(Poles, AtZeroAreResolvedWhateverTheFunctionOrTheInterval) {
  const auto count = [](const char* function, double low, double high) {
    const Plan plan = planned(scalar_problem(function), between(low, high));
    EXPECT_THAT(plan.doubts, testing::IsEmpty()) << function;
    return plan.expected;
  };
  const auto modes_between = [](double low, double high) {
    return std::ssize(inside(modes(40), low, high));
  };
  EXPECT_EQ(count("sin(lambda)/lambda", -3, 3), 2 * modes_between(std::sin(3) / 3, 1));
  EXPECT_EQ(count("sqrt(lambda)/tan(sqrt(lambda))", 0, 100),
            80 + modes_between(0, 1) + modes_between(10 / std::tan(10), 100));
  EXPECT_EQ(count("exp(1/lambda)", -5, 5),
            modes_between(0, std::exp(-0.2)) + modes_between(std::exp(0.2), 4));
  EXPECT_EQ(count("lambda - 1/lambda", -1e100, 1e100), 80);
}

TEST(Domains, AnEndMayLieOnTheEdge) {
  const Values squares = mapped(modes(40), [](double mode) { return Values{mode * mode}; });
  EXPECT_EQ(proved(planned(scalar_problem("sqrt(lambda)"), between(0, 20)), squares), squares);
  const Values shifted = mapped(squares, [](double square) { return Values{square - 1}; });
  EXPECT_EQ(proved(planned(scalar_problem("(lambda+1)^0.5"), between(-1, 20)), shifted), shifted);
  const Values powers = mapped(modes(40), [](double mode) { return Values{std::exp(-20 * mode)}; });
  EXPECT_EQ(proved(planned(scalar_problem("-log(lambda)/20"), between(0, 2)), powers), powers);
  // Eigenvalues on the edge itself, or too near to be reached.
  EXPECT_FALSE(
      planned({{"1", free_chain(9)}, {"-sqrt(lambda)", eye(9)}}, between(0, 20)).doubts.empty());
  EXPECT_FALSE(planned(scalar_problem("-log(lambda)/500"), between(0, 2)).doubts.empty());
}

TEST(Domains, UndefinedFunctionsAreRefusedWithTheirPlace) {
  EXPECT_THAT(refusal(scalar_problem("sqrt(lambda+1)"), between(-2, 1)),
              HasSubstr("\"-(sqrt(lambda+1))\" of term 2 is undefined for lambda in [-2, -1]"));
  EXPECT_THAT(refusal(scalar_problem("log(lambda^2 - 1e-8)"), between(-2, 1)),
              HasSubstr("undefined for lambda in [-0.0001, 0.0001]"));
  EXPECT_THAT(refusal(scalar_problem("1/(lambda - lambda)"), between(1, 2)),
              HasSubstr("undefined"));
  EXPECT_THAT(refusal(scalar_problem("exp(lambda)"), between(0, 1000)), HasSubstr("overflows"));
}

TEST(Domains, FunctionsMayVaryByManyOrders) {
  const Values sizes = sequence(21, [](int i) { return std::pow(10.0, 10 * (i - 10)); });
  const Values spectrum = mapped(sizes, [](double size) { return Values{std::log(size)}; });
  const Terms terms = {{"1", diagonal(sizes)}, {"-exp(lambda)", eye(21)}};
  EXPECT_EQ(proved(planned(terms, between(-300, 300)), spectrum), spectrum);
}

}  // namespace
}  // namespace plmr::count_cases
