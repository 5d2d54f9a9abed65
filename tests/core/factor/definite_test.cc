#include "core/factor/definite.h"

#include <gtest/gtest.h>

#include <random>

#include "tests/core/factor/factored.h"

namespace plmr::testing {
namespace {

// The consistent mass of trilinear bricks, whose scaled eigenvalues reach down to 1/8.
MatrixPointer<double> brick_mass(int side) {
  const auto weight = [](int a, int b) { return a == b ? 4 : std::abs(a - b) == 1 ? 1 : 0; };
  MatrixBuilder<double> builder(side * side * side);
  for (int i = 0; i < side * side * side; ++i) {
    for (int j = std::max(0, i - side * side - side - 1); j <= i; ++j) {
      const int entry = weight(i % side, j % side) * weight(i / side % side, j / side % side) *
                        weight(i / side / side, j / side / side);
      if (entry != 0) builder.add(i, j, entry * std::pow(10.0, i % 7 + j % 7));
    }
  }
  return builder.build();
}

TEST(ProvedLowerBound, ProvesConsistentAndLumpedMasses) {
  Context context;
  const double bound = proved_lower_bound(*brick_mass(10), context);
  EXPECT_GT(bound, 0.005);
  EXPECT_LT(bound, 0.125);
  EXPECT_EQ(proved_lower_bound(*toeplitz<double>(50, {3}), context), 1);
  EXPECT_NEAR(proved_lower_bound(*toeplitz<Complex>(50, {4, 1}), context), 0.5, 1e-14);
}

TEST(ProvedLowerBound, ProvesNothingOfSingularMatrices) {
  Context context;
  EXPECT_EQ(proved_lower_bound(*toeplitz<double>(50, {2, -1}, true), context), 0);
  EXPECT_EQ(proved_lower_bound(*toeplitz<double>(50, {0}), context), 0);
  EXPECT_EQ(proved_lower_bound(*toeplitz<double>(50, {1, std::nan("")}), context), 0);
}

TEST(ProvedLowerBound, NeverExceedsTheLeastEigenvalue) {
  constexpr int kOrder = 90;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Context context;
  for (int trial = 0; trial < 6; ++trial) {
    MatrixBuilder<Complex> builder(kOrder);
    for (int i = 1; i < kOrder; ++i) {
      for (int k = 0; k < 3; ++k) {
        const int column = i - 1 - static_cast<int>(random() % std::min(i, 8));
        builder.add(i, column, {normal(random), normal(random)});
      }
    }
    const double lowest = Factored<Complex>(builder.build()).lapack_eigenvalues().front();
    for (const double least : {-0.01, -1e-9, 5e-4, 0.005, 0.03, 0.2}) {
      MatrixBuilder<Complex> shifted = builder;
      for (int i = 0; i < kOrder; ++i) shifted.add(i, i, -lowest / (1 - least));
      const double bound = proved_lower_bound(*shifted.build(), context);
      EXPECT_LE(bound, std::max(least, 0.0));
      EXPECT_TRUE(least < 0.03 || bound > 0);
    }
  }
}

}  // namespace
}  // namespace plmr::testing
