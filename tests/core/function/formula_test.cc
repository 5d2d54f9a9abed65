#include "core/function/formula.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <complex>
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
using testing::ThrowsMessage;
using Part = Formula::Part;

// g is straight between its points. h is x^3 in two pieces, on [-1, 1] and [1, 3].
Formula formula(const std::string& text) {
  const std::vector<std::vector<double>> cube = {{0, 0.75, 0, 0.25}, {11, 12.75, 3, 0.25}};
  return {text, std::make_shared<const Symbols>(Symbols{
                    {"k", "Ω"},
                    {{"g", std::make_shared<Table>(std::vector{0.0, 0.5, 1.2, 4.0},
                                                   std::vector{1.0, 2.0, 1.3, 4.1})},
                     {"h", std::make_shared<Table>(std::vector{-1.0, 1.0, 3.0}, cube, 0)}}})};
}

Expression bound(const std::string& text, Part part = Part::kReal, double k = 0.3) {
  return formula(text).bind(part, std::vector{k, 2.0});
}

auto refuses(const std::string& words) { return ThrowsMessage<InputError>(HasSubstr(words)); }

TEST(Formula, SplitsAsComplexArithmeticDoes) {
  const Complex i(0, 1);
  const double x = 0.7;
  const double k = 0.3;
  const Complex z = x + i * k;
  const std::vector<std::pair<std::string, Complex>> cases = {
      {"i*Ω*lambda", 2.0 * i * x},
      {"exp(i*k)/(lambda - i)", std::exp(i * k) / (x - i)},
      {"(lambda+i*k)^3 - (lambda+i*k)^-2", z * z * z - 1.0 / (z * z)},
      {"(lambda+i*k)^11 + (i*lambda)^7/i", std::pow(z, 11) + std::pow(i * x, 7) / i},
      {"sqrt(-lambda-i*k) + log(lambda+i*k)", std::sqrt(-z) + std::log(z)},
      {"lambda^i + abs(lambda+i*k)", std::pow(x, i) + std::abs(z)},
      {"sin(lambda+i*k) + 2*cos(lambda+i*k)", std::sin(z) + 2.0 * std::cos(z)},
      {"sinh(lambda+i*k) + 2*cosh(lambda+i*k)", std::sinh(z) + 2.0 * std::cosh(z)},
      {"tan(lambda+i*k) + 2*tanh(lambda+i*k)", std::tan(z) + 2.0 * std::tanh(z)},
      {"-cot(lambda+i*k)", -1.0 / std::tan(z)}};
  for (const auto& [text, value] : cases) {
    EXPECT_NEAR(bound(text).evaluate(x).value, value.real(), 1e-14) << text;
    EXPECT_NEAR(bound(text, Part::kImaginary).evaluate(x).value, value.imag(), 1e-14) << text;
  }
}

TEST(Formula, KnowsAConstantPhase) {
  EXPECT_EQ(formula("(i*lambda)^2 + cos(i*k)").phase(), Complex(1));
  EXPECT_EQ(formula("lambda/i").phase(), Complex(0, 1));
  EXPECT_EQ(formula("(3+4*i)*lambda").phase(), Complex(0.6, 0.8));
  EXPECT_DOUBLE_EQ(bound("(3+4*i)*lambda", Part::kAmplitude).evaluate(2).value, 10);
  EXPECT_FALSE(formula("1 + i*k").phase());
  EXPECT_FALSE(formula("exp(i*k)").phase());
  EXPECT_EQ(Expression("(i*lambda)^2").evaluate(3).value, -9);
  EXPECT_THAT([] { Expression("i*lambda"); }, refuses("must be real"));
}

TEST(Formula, FoldsItsParameters) {
  EXPECT_THAT(*polynomial_coefficients(bound("cos(k)*lambda^Ω", Part::kReal, 0)),
              ElementsAre(0, 0, 1));
  EXPECT_THAT(*polynomial_coefficients(bound("k/(lambda-1)", Part::kReal, 0)), ElementsAre(0));
  EXPECT_EQ(bound("(-1)^Ω").evaluate(0).value, 1);
  EXPECT_NE(bound("k").fingerprint(), bound("k", Part::kReal, 0.4).fingerprint());
  EXPECT_NE(bound("g(lambda)").fingerprint(), bound("h(lambda)").fingerprint());
  EXPECT_EQ(bound("k*lambda").fingerprint(), Expression("0.3 * λ").fingerprint());
}

TEST(Formula, NamesWhatIsWrong) {
  EXPECT_THAT([] { bound("lambda/k", Part::kReal, 0); }, refuses("no finite value with k = 0"));
  EXPECT_THAT([] { bound("K"); }, refuses("did you mean \"k\""));
  EXPECT_THAT([] { bound("g"); }, refuses("write g(...)"));
  EXPECT_THAT([] { bound("erf(i)"); }, refuses("complex number to erf"));
  EXPECT_THAT([] { bound("besselk(lambda)"); }, refuses("besselk(ORDER, x)"));
  EXPECT_THAT([] { bound("besselk(lambda, 1)"); }, refuses("must not depend on lambda"));
  EXPECT_THAT([] { bound("1,5"); }, refuses("decimal mark"));
  EXPECT_THAT([] { bound("((((lambda+i)^8)^8)^8)^8"); }, refuses("too long"));
  EXPECT_THAT([] { validate(Symbols{{"lambda"}}); }, refuses("has a meaning already"));
  EXPECT_THAT([] { validate(Symbols{{"a b"}}); }, refuses("a name is a letter"));
  EXPECT_THAT([] { Table({0, 1, 1}, std::vector<double>(3)); }, refuses("1 is followed by 1"));
  EXPECT_THAT([] { Table({0, 1, 2}, {{1}, {2}}, 0.1); }, refuses("jumps at 1"));
}

TEST(Functions, MatchClosedForms) {
  const double x = 2.3;
  const double size = std::sqrt(2 / (pi * x));
  const std::vector<std::pair<std::string, double>> cases = {
      {"besselj(0.5, lambda)", size * std::sin(x)},
      {"bessely(0.5, lambda)", -size * std::cos(x)},
      {"besseli(-0.5, lambda)", size * std::cosh(x)},
      {"besselk(1.5, lambda)", size * pi / 2 * std::exp(-x) * (1 + 1 / x)},
      {"besselj(Ω+1, -lambda)", -std::cyl_bessel_j(3, x)},
      {"cos(asin(1/lambda)) - sin(acos(1/lambda))", 0},
      {"sinh(asinh(lambda)) + cosh(acosh(lambda)) + tanh(atanh(1/lambda))", 2 * x + 1 / x},
      {"cot(lambda)*tan(lambda) + abs(-lambda) + erf(lambda)", 1 + x + std::erf(x)},
      {"g(lambda)", 2.4},
      {"h(lambda) + h(lambda - 2)", x * x * x + 0.027}};
  for (const auto& [text, value] : cases) {
    EXPECT_NEAR(bound(text).evaluate(x).value, value, 1e-14) << text;
  }
  EXPECT_TRUE(std::isnan(bound("g(lambda)").evaluate(4.1).value));
}

TEST(Functions, HaveSlopesAndRangesThatHoldEverySample) {
  std::vector<std::string> texts = {
      "cot(lambda)",      "asin(lambda/3-0.5)",  "acos(lambda/3)",        "asinh(9*lambda-9)",
      "acosh(lambda+1)",  "atanh(0.5-lambda/3)", "abs(sin(4*lambda))",    "erf(2*lambda-2)",
      "lambda*g(lambda)", "h(lambda-0.5)",       "besselj(3,9*lambda-9)", "besseli(1,lambda-1)"};
  for (const std::string kind : {"j", "y", "i", "k"}) {
    for (const char* order : {"0", "1", "0.3", "-1.5", "-2", "7"}) {
      texts.push_back("bessel" + kind + "(" + order + ", 5*lambda)");
    }
  }
  std::mt19937_64 random(2);
  std::uniform_real_distribution<double> unit;
  for (const std::string& text : texts) {
    const Expression function = bound(text);
    const auto [value, slope] = function.evaluate(0.7);
    const double scale = 1 + std::abs(value) + std::abs(slope);
    const double rise = function.evaluate(0.7 + 1e-6).value - function.evaluate(0.7 - 1e-6).value;
    EXPECT_NEAR(slope, rise / 2e-6, 1e-8 * scale) << text;
    EXPECT_LT(width(enclose(function, {0.7, 0.7 + 1e-8}).slope), 1e-5 * scale) << text;
    for (int trial = 0; trial < 200; ++trial) {
      const double low = 0.01 + unit(random);
      const Interval x = {low, low + 1.9 * std::pow(1e-3, unit(random))};
      const Enclosure bounds = enclose(function, x);
      const ValueAndSlope sample = function.evaluate(std::lerp(x.low, x.high, unit(random)));
      ASSERT_EQ(bounds.regularity, Regularity::kSmooth) << text;
      ASSERT_TRUE(contains(bounds.value, sample.value) && contains(bounds.slope, sample.slope))
          << text << " on " << x.low << " " << x.high;
    }
  }
}

TEST(Functions, HaveTheirPolesAndEdges) {
  const auto places = [](const std::string& text, Interval interval) {
    std::vector<Interval> found;
    for (const Singularity& one : find_singularities(bound(text), interval)) {
      found.push_back(one.place);
    }
    return found;
  };
  ASSERT_EQ(places("cot(lambda)", {1, 7}).size(), 2U);
  EXPECT_NEAR(places("cot(lambda)", {1, 7})[1].low, 2 * pi, 1e-14);
  const auto zeros = places("1/besselj(0, lambda)", {0, 6});
  ASSERT_EQ(zeros.size(), 2U);
  EXPECT_NEAR(zeros[0].low, 2.404825557695773, 1e-13);
  EXPECT_NEAR(zeros[1].high, 5.520078110286311, 1e-13);
  EXPECT_NEAR(places("atanh(lambda)", {0, 2}).at(0).low, 1, 1e-15);
  EXPECT_NEAR(places("besselk(1, lambda)", {-1, 2}).at(0).high, 0, 1e-40);
  EXPECT_NEAR(places("g(lambda)", {0.1, 5}).at(0).low, 4, 1e-14);
  EXPECT_TRUE(places("g(lambda) + abs(lambda - 1)", {0.1, 3.9}).empty());
}

TEST(Corners, SplitTheSlopes) {
  const Expression table = bound("g(lambda)");
  EXPECT_EQ(find_corner(table, {0.1, 3}), 1.2);
  EXPECT_EQ(find_corner(table, {0.1, 1.2}), 0.5);
  EXPECT_FALSE(find_corner(table, {0.5, 1.2}));
  EXPECT_LT(enclose(table, {0.5, 1.2}).slope.high, 0);
  EXPECT_GT(enclose(table, {1.2, 3}).slope.low, 0);
  EXPECT_EQ(find_corner(Expression("abs(lambda)"), {-1, 7}), 0);
}

TEST(Formula, KnowsItsDegreeWhateverTheParameters) {
  const auto symbols = std::make_shared<const Symbols>(Symbols{.parameters = {"p"}});
  const auto degree = [&](const char* text) { return Formula(text, symbols).degree(); };
  EXPECT_EQ(degree("exp(i*p)"), 0);
  EXPECT_EQ(degree("i*p*lambda"), 1);
  EXPECT_EQ(degree("(lambda + p)^2 * lambda / cos(p)"), 3);
  EXPECT_EQ(degree("(lambda + 1)^2 - lambda^2"), 1);
  for (const char* text : {"p/lambda", "exp(p*lambda)", "lambda^-1 * p", "sqrt(lambda)"}) {
    EXPECT_EQ(degree(text), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace plmr
