#include "core/sparse/ldl.h"

#include <gtest/gtest.h>

#include <cmath>
#include <cstring>
#include <functional>
#include <numbers>
#include <random>
#include <thread>

#include "core/dense/kernels.h"
#include "core/dense/targets.h"
#include "tests/core/factor/factored.h"

namespace plmr::testing {
namespace {

enum class Shape { kScattered, kDense, kBand, kRing, kDiagonal };
enum class Diagonal { kRandom, kZero, kTiny, kSaddle, kSmallIntegers };

template <class Scalar>
class LdlTest : public ::testing::Test {
 protected:
  ~LdlTest() override { instruction_set_in_use = best_instruction_set(); }

  int below(int limit) { return static_cast<int>(random_() % limit); }
  double uniform() { return std::uniform_real_distribution<double>(-1, 1)(random_); }

  Scalar draw(bool integer) {
    const auto part = [&] { return integer ? below(3) - 1 : uniform(); };
    if constexpr (kIsComplex<Scalar>) {
      return {part(), part()};
    } else {
      return part();
    }
  }

  MatrixPointer<Scalar> random_matrix(int order, Shape shape, Diagonal diagonal) {
    MatrixBuilder<Scalar> builder(order);
    const int constraints = diagonal == Diagonal::kSaddle ? order / 3 : 0;
    const int width = 1 + below(5);
    const auto add = [&](int i, int j) {
      if (std::max(i, j) < constraints || (i == j && diagonal == Diagonal::kZero)) return;
      const double size = i == j && diagonal == Diagonal::kTiny ? 1e-14 : 1;
      builder.add(i, j, size * draw(diagonal == Diagonal::kSmallIntegers));
    };
    for (int i = 0; i < order; ++i) {
      add(i, i);
      for (int j = 0; j < i && shape == Shape::kDense; ++j) add(i, j);
      for (int k = 1; k <= width; ++k) {
        if (shape == Shape::kScattered) add(i, below(order));
        if (shape == Shape::kRing || (shape == Shape::kBand && i + k < order))
          add(i, (i + k) % order);
      }
    }
    return builder.build();
  }

  // Calls `check` on a matrix of each shape and diagonal.
  void for_each_kind(int largest_order, const std::function<void(MatrixPointer<Scalar>)>& check) {
    for (int shape = 0; shape < 5; ++shape) {
      for (int diagonal = 0; diagonal < 5; ++diagonal) {
        const int order = 1 + below(largest_order);
        SCOPED_TRACE(::testing::Message() << shape << ' ' << diagonal << ' ' << order);
        check(random_matrix(order, static_cast<Shape>(shape), static_cast<Diagonal>(diagonal)));
      }
    }
  }

 private:
  // Fixed, unless --gtest_shuffle asks for a long run with other matrices.
  std::mt19937_64 random_{::testing::UnitTest::GetInstance()->random_seed() *
                          std::uint64_t{GTEST_FLAG_GET(shuffle)}};
};

using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(LdlTest, Scalars);

TYPED_TEST(LdlTest, AgreesWithLapackOnEveryInstructionSet) {
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    instruction_set_in_use = static_cast<InstructionSet>(set);
    for (const int largest_order : {4, 12, 60, 260}) {
      this->for_each_kind(largest_order, [&](MatrixPointer<TypeParam> matrix) {
        Factored<TypeParam> factored(matrix);
        factored.expect_right(1 + this->below(matrix->order < 60 ? 20 : 3));
        const bool regular = factored->trustworthy();
        factored->demote();
        if (regular) {
          EXPECT_LT(factored.backward_error(1 + this->below(matrix->order < 60 ? 20 : 3)), 1e-3);
        }
      });
    }
  }
}

TYPED_TEST(LdlTest, GradingAndOverallScaleLeaveTheInertia) {
  this->for_each_kind(150, [&](MatrixPointer<TypeParam> matrix) {
    Factored<TypeParam> plain(matrix);
    const std::vector<double> values = plain.lapack_eigenvalues();
    if (std::ranges::any_of(values, [](double value) { return std::abs(value) < 1e-6; })) return;
    std::vector<double> grades(matrix->order);
    for (double& grade : grades) grade = std::pow(10.0, 10 * this->uniform());
    auto graded = std::make_shared<HermitianMatrix<TypeParam>>(*matrix);
    for (Index j = 0; j < matrix->order; ++j) {
      for (Index at = matrix->column_starts[j]; at < matrix->column_starts[j + 1]; ++at) {
        graded->values[at] *= grades[j] * grades[matrix->rows[at]];
      }
    }
    for (const double scale : {1e-100, 1.0, 1e100}) {
      Factored<TypeParam> factored({graded}, {scale});
      EXPECT_TRUE(factored->trustworthy());
      EXPECT_EQ(factored->inertia().negative, std::ranges::lower_bound(values, 0) - values.begin());
    }
  });
}

std::vector<double> laplacian_eigenvalues(int points, int dimensions) {
  std::vector<double> values = {0};
  for (int axis = 0; axis < dimensions; ++axis) {
    std::vector<double> sums;
    for (int k = 1; k <= points; ++k) {
      const double sine = std::sin(k * std::numbers::pi / (2 * points + 2));
      for (const double value : values) sums.push_back(value + 4 * sine * sine);
    }
    values = sums;
  }
  std::ranges::sort(values);
  return values;
}

TYPED_TEST(LdlTest, CountsAndSolvesBesideEigenvaluesOfGrids) {
  for (const auto& [points, dimensions] : {std::pair(3000, 1), {50, 2}, {17, 3}}) {
    const std::vector<double> values = laplacian_eigenvalues(points, dimensions);
    const int order = static_cast<int>(values.size());
    Factored<TypeParam> factored(
        {laplacian<TypeParam>(points, dimensions), identity<TypeParam>(order)}, {1, 0});
    for (const int index : {0, 7, order / 10, order / 3, order / 2, order - 1}) {
      for (const double offset : {-1e-11, 1e-11, 1e-4}) {
        const double shift = values[index] + offset;
        SCOPED_TRACE(::testing::Message() << dimensions << ' ' << index << ' ' << offset);
        factored.factor({1, -shift});
        EXPECT_TRUE(factored->trustworthy());
        EXPECT_EQ(factored->inertia().negative,
                  std::ranges::lower_bound(values, shift) - values.begin());
        EXPECT_LT(factored.backward_error(1), 1e-11);
      }
    }
  }
}

TYPED_TEST(LdlTest, CountsDoubleEigenvaluesOfARing) {
  constexpr int kOrder = 1024;
  std::vector<double> values;
  for (int k = 0; k < kOrder; ++k) {
    const double angle = 2 * std::numbers::pi * k / kOrder;
    values.push_back(1 - 2 * std::cos(angle) + 3 * std::cos(2 * angle));
  }
  std::ranges::sort(values);
  Factored<TypeParam> factored(
      {toeplitz<TypeParam>(kOrder, {1, -1, 1.5}, true), identity<TypeParam>(kOrder)}, {1, 0});
  for (int index = 0; index < kOrder; index += 7) {
    const double shift = values[index] + (index % 2 == 0 ? 1e-11 : -1e-11);
    factored.factor({1, -shift});
    EXPECT_TRUE(factored->trustworthy());
    EXPECT_EQ(factored->inertia().negative,
              std::ranges::lower_bound(values, shift) - values.begin());
    EXPECT_LT(factored.backward_error(1 + index % 5), 1e-11) << index;
  }
}

TYPED_TEST(LdlTest, PenaltySpringHidesNoMode) {
  for (const auto& [points, dimensions] : {std::pair(400, 1), {20, 2}}) {
    MatrixBuilder<TypeParam> springs(400);
    for (int i = 0; i < 400; i += 2) springs.add(i, i, 1e36);
    // What stays free is uncoupled points of the line, or ten lines of the square.
    const double shift = dimensions == 1 ? 2.5 : 4;
    Factored<TypeParam> factored(
        {laplacian<TypeParam>(points, dimensions), springs.build(), identity<TypeParam>(400)},
        {1, 1, -shift});
    EXPECT_TRUE(factored->trustworthy());
    EXPECT_EQ(factored->inertia().negative, dimensions == 1 ? 200 : 100);
  }
}

TYPED_TEST(LdlTest, ReportsPivotsThatCancel) {
  Factored<TypeParam> diagonal({toeplitz<TypeParam>(5, {0.3}), identity<TypeParam>(5)},
                               {1, -0.1 * 3});
  EXPECT_EQ(diagonal->inertia().zero, 5);
  Block<TypeParam> block = diagonal.random_block(1);
  diagonal->solve(block.view());
  for (int i = 0; i < 5; ++i) EXPECT_EQ(block.view()(i, 0), TypeParam{0});

  for (const int order : {8, 500}) {
    Factored<TypeParam> ring({toeplitz<TypeParam>(order, {2, -1}, true)}, {0.7});
    EXPECT_GE(ring->inertia().positive, order - 1);
    Factored<TypeParam> odd_path(toeplitz<TypeParam>(order + 1, {0, 1}));
    EXPECT_EQ(odd_path->inertia().zero, 1);
    EXPECT_EQ(odd_path->inertia().negative, order / 2);
    EXPECT_FALSE(odd_path->trustworthy());
  }
  Factored<TypeParam> rank_one({toeplitz<TypeParam>(40, std::vector<double>(40, 1))}, {0.7});
  EXPECT_EQ(rank_one->inertia().zero, 39);
}

TYPED_TEST(LdlTest, RecoversFromCoefficientsThatAreNotFinite) {
  for (const auto& matrix :
       {identity<TypeParam>(400), laplacian<TypeParam>(400, 1), laplacian<TypeParam>(20, 2)}) {
    Factored<TypeParam> factored(matrix);
    for (const double coefficient : {kInfinity, std::nan(""), 0.0}) {
      factored.factor({coefficient});
      EXPECT_FALSE(factored->trustworthy());
      EXPECT_EQ(factored->inertia().zero, 400);
    }
    factored.factor({-1});
    EXPECT_TRUE(factored->trustworthy());
    EXPECT_EQ(factored->inertia().negative, 400);
  }
}

TYPED_TEST(LdlTest, SinglePrecisionTakesRightSidesOfAnySize) {
  for (const auto& matrix : {laplacian<TypeParam>(400, 1), laplacian<TypeParam>(20, 2)}) {
    Factored<TypeParam> factored({matrix, identity<TypeParam>(400)}, {1e20, -1.3e20});
    factored->demote();
    for (const double size : {1e-200, 1.0, 1e200})
      EXPECT_LT(factored.backward_error(5, size), 1e-4);
  }
}

TEST(LdlMemory, LargeFactorIsPredictedAndHalvedByDemotion) {
  const std::vector matrices = {laplacian<Complex>(27, 3), identity<Complex>(27 * 27 * 27)};
  Factored<Complex> factored(matrices, {1, -1.1});
  const std::size_t bytes = factored->bytes();
  Context context;
  const FactorCost cost = Analysis<Complex>(matrices, context).cost();
  EXPECT_GT(bytes, cost.entries * sizeof(Complex));
  EXPECT_LT(bytes, cost.peak_bytes);
  factored->demote();
  EXPECT_LT(factored->bytes(), 0.55 * bytes);
  EXPECT_LT(factored.backward_error(1), 1e-4);
  factored.factor({1, -1.2});
  EXPECT_LT(factored.backward_error(1), 1e-12);
}

// M = L |D| L* is positive definite, and M^-1 T is its own inverse.
TYPED_TEST(LdlTest, AbsoluteFormIsDefiniteAndMapsTheSpectrumToPlusOrMinusOne) {
  this->for_each_kind(200, [&](MatrixPointer<TypeParam> matrix) {
    Factored<TypeParam> factored({matrix, identity<TypeParam>(matrix->order)}, {1, 0.01});
    const Block<TypeParam> start = factored.random_block(1);
    Block<TypeParam> absolute = factored.random_block(1);
    Block<TypeParam> expected = factored.random_block(1);
    factored->solve(expected.view());
    factored->solve_absolute(absolute.view());
    double form = 0;
    column_dots(start.view(), absolute.view(), {&form, 1});
    EXPECT_GT(form, 0);

    Block<TypeParam> product = factored.random_block(1, 0);
    for (Index j = 0; j < matrix->order; ++j) {
      product.view()(j, 0) += 0.01 * absolute.view()(j, 0);
      for (Index at = matrix->column_starts[j]; at < matrix->column_starts[j + 1]; ++at) {
        product.view()(matrix->rows[at], 0) += matrix->values[at] * absolute.view()(j, 0);
      }
    }
    factored->solve_absolute(product.view());
    for (Index i = 0; i < matrix->order; ++i) {
      ASSERT_LT(std::abs(product.view()(i, 0) - expected.view()(i, 0)), 1e-7 * (1 + form));
    }
  });
}

TYPED_TEST(LdlTest, RepeatsBitForBitOnAnyThread) {
  for (const auto& matrix : {laplacian<TypeParam>(4096, 1), laplacian<TypeParam>(16, 3)}) {
    const auto solve_after = [&](double earlier_shift) {
      Factored<TypeParam> factored({matrix, identity<TypeParam>(4096)}, {1, -earlier_shift});
      factored->demote();
      factored.factor({1, -1.7});
      Block<TypeParam> block = factored.random_block(1);
      factored->solve(block.view());
      return std::vector<TypeParam>(block.view().data, block.view().data + 4096);
    };
    std::vector<TypeParam> other;
    std::thread thread([&] { other = solve_after(6); });
    const std::vector<TypeParam> own = solve_after(0);
    thread.join();
    EXPECT_TRUE(own == other);
  }
}

TYPED_TEST(LdlTest, CancelsInsideAFrontAndFactorsAgain) {
  struct Impatient : Context {
    bool keep_going() override { return --polls_left > 0; }
    int polls_left = 5;
  } impatient;
  Context patient;
  const auto matrix = this->random_matrix(300, Shape::kDense, Diagonal::kRandom);
  Ldl<TypeParam> ldl(std::make_shared<Analysis<TypeParam>>(std::vector{matrix}, patient));
  const std::vector<double> one = {1};
  EXPECT_THROW(ldl.factor(one, impatient), Cancelled);
  EXPECT_FALSE(ldl.trustworthy());
  ldl.factor(one, patient);
  const std::vector<double> values = Factored<TypeParam>(matrix).lapack_eigenvalues();
  EXPECT_EQ(ldl.inertia().negative, std::ranges::lower_bound(values, 0) - values.begin());
}

}  // namespace
}  // namespace plmr::testing
