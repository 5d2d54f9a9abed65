#include "core/function/expression.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>
#include <string>

#include "core/error.h"
#include "core/function/outward.h"
#include "core/function/polynomial.h"
#include "core/function/singularities.h"

namespace plmr {
namespace {

using std::numbers::pi;
using testing::ElementsAre;
using testing::HasSubstr;

double value_at_three(const char* text) { return Expression(text).evaluate(3).value; }

std::string complaint(const std::string& text) {
  try {
    return "accepted " + Expression(text).text();
  } catch (const InputError& error) {
    return error.what();
  }
}

TEST(Parser, FollowsTheUsualPrecedence) {
  EXPECT_EQ(value_at_three("-lambda^2"), -9);
  EXPECT_EQ(value_at_three("2^lambda^2"), 512);
  EXPECT_EQ(value_at_three("2**-lambda"), 0.125);
  EXPECT_EQ(value_at_three("1 - lambda - 1"), -3);
  EXPECT_EQ(value_at_three("18/lambda/2"), 3);
  EXPECT_EQ(value_at_three("1 + 2*lambda^2/-6"), -2);
  EXPECT_EQ(value_at_three("(-lambda)^3 + .5e1 + 2.E+0"), -20);
}

TEST(Parser, ReadsTypographyAndAnyCase) {
  EXPECT_EQ(value_at_three("\u2212λ \u00d7 2"), -6);
  EXPECT_EQ(value_at_three("Sqrt(LAMBDA + 1) * PI / π"), 2);
}

TEST(Parser, NamesTheWordAndItsPlace) {
  EXPECT_EQ(complaint("λ-epx(λ)"),
            "unknown name \"epx\" at position 3 of \"λ-epx(λ)\": did you mean \"exp\"?");
  EXPECT_THAT(complaint("lamda"), HasSubstr("did you mean \"lambda\""));
  EXPECT_THAT(complaint("x^2"), HasSubstr("the variable is called lambda"));
  EXPECT_THAT(complaint("2lambda"), HasSubstr("write products with *"));
  EXPECT_THAT(complaint("sin lambda"), HasSubstr("write sin(...)"));
  EXPECT_THAT(complaint("2*(1+lambda"), HasSubstr("unclosed \"(\" at position 3"));
  EXPECT_THAT(complaint("1)"), HasSubstr("no bracket is open"));
  EXPECT_THAT(complaint("1+"), HasSubstr("missing at the end"));
  EXPECT_THAT(complaint(" "), HasSubstr("empty"));
  EXPECT_THAT(complaint("1e999"), HasSubstr("out of range"));
  EXPECT_THAT(complaint("lambda/(1-1)"), HasSubstr("division by zero"));
  EXPECT_THAT(complaint("sqrt(-1)*lambda"), HasSubstr("no finite real value"));
  EXPECT_THAT(complaint("1\x1b\xff"), HasSubstr("of \"1??\""));
}

TEST(Parser, LimitsLengthAndDepth) {
  EXPECT_THAT(complaint(std::string(5000, '1')), HasSubstr("longer than"));
  EXPECT_THAT(complaint(std::string(2000, '(')), HasSubstr("nesting"));
  EXPECT_THAT(complaint(std::string(2000, '-')), HasSubstr("nesting"));
  std::string deepest;
  for (int level = 0; level < 47; ++level) deepest += "lambda+lambda*(";
  EXPECT_EQ(Expression(deepest + "lambda" + std::string(47, ')')).evaluate(1).value, 48);
}

const auto kSmoothSamples = {"exp(-2*lambda)",
                             "log(lambda)*lambda",
                             "sqrt(lambda+1)",
                             "sin(3*lambda)*cos(5*lambda)",
                             "tan(lambda/2)",
                             "sinh(lambda)/cosh(2-lambda)",
                             "tanh(lambda-1)",
                             "atan(lambda^3)",
                             "lambda^lambda",
                             "lambda^-1.5",
                             "(lambda-1)^4 - lambda^-3",
                             "(lambda^2-3)/(lambda+1)",
                             "-3*lambda^2",
                             "lambda^5 - 3*lambda^3 + lambda"};

TEST(Expression, DerivativesMatchDifferences) {
  for (const char* text : kSmoothSamples) {
    const Expression function(text);
    const double step = 1e-5;
    const double difference =
        (function.evaluate(0.7 + step).value - function.evaluate(0.7 - step).value) / (2 * step);
    EXPECT_NEAR(function.evaluate(0.7).slope, difference, 1e-8 * (1 + std::abs(difference)))
        << text;
  }
  EXPECT_DOUBLE_EQ(value_at_three("atan(lambda) + exp(lambda)*cos(lambda)"),
                   std::atan(3) + std::exp(3) * std::cos(3));
  EXPECT_TRUE(std::isnan(value_at_three("sqrt(-lambda)")));
}

TEST(Polynomial, ExpandsWhatIsOne) {
  EXPECT_THAT(*polynomial_coefficients(Expression("(lambda-1)^2/2")), ElementsAre(0.5, -1, 0.5));
  EXPECT_THAT(*polynomial_coefficients(Expression("exp(0)*lambda - lambda")), ElementsAre(0));
  for (const char* text : {"1/lambda", "lambda^0.5", "exp(lambda)", "lambda^1e9"}) {
    EXPECT_FALSE(polynomial_coefficients(Expression(text))) << text;
  }
}

TEST(Range, HoldsEverySampleAndShrinks) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> unit;
  for (const char* text : kSmoothSamples) {
    const Expression function(text);
    for (int trial = 0; trial < 300; ++trial) {
      const double low = 0.2 + unit(random);
      const Interval x = {low, low + 1.8 * std::pow(1e-6, unit(random))};
      const Enclosure bounds = enclose(function, x);
      const auto [value, slope] = function.evaluate(std::lerp(x.low, x.high, unit(random)));
      ASSERT_EQ(bounds.regularity, Regularity::kSmooth) << text;
      ASSERT_TRUE(contains(bounds.value, value) && contains(bounds.slope, slope)) << text;
      ASSERT_LT(width(bounds.value), 1e4 * width(x)) << text;
    }
  }
}

TEST(Range, RoundsOutwardButKeepsExactResults) {
  const Interval third = Interval{1, 1} / Interval{3, 3};
  EXPECT_LT(third.low, 1.0L / 3);
  EXPECT_GT(third.high, 1.0L / 3);
  EXPECT_EQ(enclose(Expression("-lambda^2"), {0, 5}).slope.high, 0);
  EXPECT_LT(enclose(Expression("lambda/(lambda-1)"), {4.4, 1e9}).slope.high, 0);
}

TEST(Singularities, AreLocatedToRounding) {
  const auto poles = find_singularities(Expression("tan(lambda) + 1/(lambda^2-2)"), {0, 100});
  ASSERT_EQ(poles.size(), 33U);
  for (std::size_t i = 0; i < poles.size(); ++i) {
    const double pole = i == 0 ? std::sqrt(2) : (static_cast<double>(i) - 0.5) * pi;
    EXPECT_NEAR(middle(poles[i].place), pole, 1e-15 * pole);
    EXPECT_LT(width(poles[i].place), 2e-15 * pole);
    EXPECT_EQ(poles[i].kind, Regularity::kSuspect);
  }
  EXPECT_EQ(find_singularities(Expression("1/sin(pi*lambda)"), {0, 4.5}).size(), 5U);
  EXPECT_TRUE(find_singularities(Expression("1/(lambda^2 - 2*lambda + 1.0001)"), {-9, 9}).empty());
}

TEST(Singularities, AMultiplePoleIsOnePlace) {
  for (const char* text : {"1/(lambda^3 - 3*lambda^2 + 3*lambda - 1)", "1/(1 - cos(lambda-1))"}) {
    const auto poles = find_singularities(Expression(text), {-2, 3});
    ASSERT_EQ(poles.size(), 1U) << text;
    EXPECT_TRUE(contains(poles[0].place, 1));
    EXPECT_LT(width(poles[0].place), 1e-4);
  }
}

TEST(Singularities, TooManyAreRefused) {
  EXPECT_THROW(find_singularities(Expression("tan(lambda)"), {0, 1e9}), InputError);
}

}  // namespace
}  // namespace plmr
