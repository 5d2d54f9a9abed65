#include "core/problem/assemble_sorted.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <utility>

namespace plmr {
namespace {

constexpr std::int32_t kOrder = 7;

enum class Part { kLower, kUpper, kWhole };

// Whole matrices have images that differ by rounding. Some entries are stored zeros.
Triplets random_sorted(Part part, bool by_rows, bool complex, std::mt19937& random) {
  std::uniform_real_distribution<double> number(-1, 1);
  std::vector<Complex> dense(std::size_t{kOrder} * kOrder);
  for (int i = 0; i < kOrder; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Complex value(number(random), complex && i != j ? number(random) : 0);
      if (random() % 3 == 0) continue;
      dense[j * kOrder + i] = std::conj(value) * (1 + 1e-14 * number(random));
      dense[i * kOrder + j] = value;
    }
  }
  Triplets triplets;
  triplets.order = kOrder;
  triplets.mirrored = part != Part::kWhole;
  for (int at = 0; at < kOrder * kOrder; ++at) {
    const int row = by_rows ? at / kOrder : at % kOrder;
    const int column = by_rows ? at % kOrder : at / kOrder;
    const Complex value = dense[row * kOrder + column];
    if (part == (row < column ? Part::kLower : Part::kUpper) && row != column) continue;
    if (value == 0.0 && random() % 2 == 0) continue;
    triplets.rows.push_back(row);
    triplets.columns.push_back(column);
    triplets.real.push_back(value.real());
    if (complex) triplets.imaginary.push_back(value.imag());
  }
  return triplets;
}

template <class Scalar>
void compare_with_the_general_way() {
  std::mt19937 random(1);
  for (int trial = 0; trial < 120; ++trial) {
    Triplets triplets =
        random_sorted(static_cast<Part>(trial % 3), trial % 2 == 0, kIsComplex<Scalar>, random);
    const HermitianMatrix<Scalar> quick =
        assemble_sorted<Scalar>(triplets, 1e-12).value_or(HermitianMatrix<Scalar>());
    std::ranges::reverse(triplets.rows);
    std::ranges::reverse(triplets.columns);
    std::ranges::reverse(triplets.real);
    std::ranges::reverse(triplets.imaginary);
    ASSERT_FALSE(assemble_sorted<Scalar>(triplets, 1e-12));
    const auto general = assemble<Scalar>(std::move(triplets), "A");
    ASSERT_EQ(quick.column_starts, general->column_starts);
    ASSERT_EQ(quick.rows, general->rows);
    ASSERT_EQ(quick.values, general->values);
  }
}

TEST(AssembleSorted, GivesTheBitsOfTheGeneralWay) {
  compare_with_the_general_way<double>();
  compare_with_the_general_way<Complex>();
}

TEST(AssembleSorted, LeavesAllElseToTheGeneralWay) {
  const auto takes = [](const Triplets& triplets) {
    return assemble_sorted<Complex>(triplets, 1e-12).has_value();
  };
  EXPECT_TRUE(takes({2, {1, 0}, {0, 1}, {3, 3}, {1, -1}}));
  EXPECT_FALSE(takes({2, {1, 0}, {0, 1}, {3, 3}, {1, 1}}));
  EXPECT_FALSE(takes({2, {1, 0}, {0, 1}, {3, 3}, {}, true}));
  EXPECT_FALSE(takes({2, {1}, {0}, {3}, {}}));
  EXPECT_FALSE(takes({2, {0}, {1}, {3}, {}}));
  EXPECT_FALSE(takes({2, {0, 0}, {0, 0}, {3, 3}, {}}));
  EXPECT_FALSE(takes({2, {0}, {0}, {3}, {1}}));
  EXPECT_FALSE(takes({2, {2}, {0}, {0}, {}}));
  EXPECT_FALSE(takes({2, {0}, {-1}, {0}, {}}));
  EXPECT_FALSE(takes({2, {0}, {0}, {kInfinity}, {}}));
}

}  // namespace
}  // namespace plmr
