#include "core/function/local_polynomial.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

namespace plmr {
namespace {

TEST(LocalPolynomial, ReproducesAPolynomialAboutAnyCentre) {
  // lambda = 2 + z / 2
  const auto coefficients = local_polynomial(Expression("3 - lambda^2"), {1, 5}, 2, 0.5);
  EXPECT_THAT(coefficients.value(),
              testing::Pointwise(testing::DoubleNear(1e-14), std::vector<double>{-1, -2, -0.25}));
}

TEST(LocalPolynomial, AgreesWithASmoothFunctionOnTheWholeInterval) {
  const std::vector<double> coefficients =
      local_polynomial(Expression("exp(-2*lambda)"), {0.5, 1.5}, 0.8, 0.4).value();
  for (int step = 0; step <= 20; ++step) {
    const double lambda = 0.5 + step / 20.0;
    double sum = 0;
    for (std::size_t k = coefficients.size(); k-- > 0;) {
      sum = sum * (lambda - 0.8) / 0.4 + coefficients[k];
    }
    EXPECT_NEAR(sum, std::exp(-2 * lambda), 1e-14);
  }
}

TEST(LocalPolynomial, IsRefusedAtACornerNearAPoleAndOutsideTheDomain) {
  EXPECT_FALSE(local_polynomial(Expression("abs(lambda - 0.3)"), {0, 1}, 0.5, 1));
  EXPECT_FALSE(local_polynomial(Expression("1 / (lambda - 1.01)"), {0, 1}, 0.5, 1));
  EXPECT_FALSE(local_polynomial(Expression("sqrt(lambda)"), {-1, 1}, 0.5, 1));
}

}  // namespace
}  // namespace plmr
