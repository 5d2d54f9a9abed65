#include "core/dense/kernels.h"

#include <cstdint>
#include <new>

#include "core/dense/threads.h"
#include "tests/core/dense/plain.h"

namespace plmr::plain {
namespace {

struct Shape {
  Index rows;
  Index depth;
  Index cols;
};

// Every tile shape and tail, empty operands, and several panels and chunks.
std::vector<Shape> kernel_shapes() {
  std::vector<Shape> shapes = {{0, 3, 2},      {5, 0, 2},     {5, 3, 0},    {1100, 37, 1},
                               {1031, 0, 3},   {1027, 35, 7}, {515, 9, 29}, {67, 203, 27},
                               {600, 101, 26}, {1024, 16, 4}};
  for (Index rows = 1; rows <= 34; ++rows) {
    for (Index cols = 1; cols <= 7; ++cols) shapes.push_back({rows, 1 + (rows + cols) % 13, cols});
  }
  return shapes;
}

constexpr double kSumTolerance = 1e-12;

template <class Scalar>
class Kernels : public testing::Test {};
TYPED_TEST_SUITE(Kernels, Scalars, );

TYPED_TEST(Kernels, AdjointMultiplyMatchesPlainLoops) {
  using M = Matrix<TypeParam>;
  for (const Shape& shape : kernel_shapes()) {
    const M left = M::random(shape.rows, shape.depth, 1);
    const M right = M::random(shape.rows, shape.cols, 2);
    const M expected = left.adjoint() * right;
    on_every_target([&] {
      M result(shape.depth, shape.cols);
      adjoint_multiply(left.view(), right.view(), result.view());
      EXPECT_TRUE(agree(result, expected, kSumTolerance));
    });
  }
}

TYPED_TEST(Kernels, LongBlocksGiveTheSameBitsOnAnyThreads) {
  using M = Matrix<TypeParam>;
  const M left = M::random(33001, 27, 1);
  const M right = M::random(33001, 2, 2);
  const M mix = M::random(27, 2, 3);
  const auto results_on = [&](int count) {
    Context context;
    const KernelThreads threads(context, count);
    std::vector<M> results = {M(27, 2), M(33001, 2), right, left};
    adjoint_multiply(left.view(), right.view(), results[0].view());
    multiply(left.view(), mix.view(), results[1].view());
    multiply_subtract(left.view(), mix.view(), results[2].view());
    multiply_in_place(results[3].view(), mix.view(), 1);
    return results;
  };
  const std::vector<M> alone = results_on(1);
  const M product = left * mix;
  EXPECT_TRUE(agree(alone[0], left.adjoint() * right, 1e-10));
  EXPECT_TRUE(agree(alone[1], product, kSumTolerance));
  EXPECT_TRUE(agree(alone[2], right.plus(-1, product), kSumTolerance));
  EXPECT_TRUE(agree(alone[3].columns(1, 2), product, kSumTolerance));
  const std::vector<M> shared = results_on(3);
  for (std::size_t i = 0; i < alone.size(); ++i) EXPECT_TRUE(agree(shared[i], alone[i], 0));
}

TYPED_TEST(Kernels, MultiplyAndSubtractMatchPlainLoops) {
  using M = Matrix<TypeParam>;
  for (const Shape& shape : kernel_shapes()) {
    const M left = M::random(shape.rows, shape.depth, 1);
    const M right = M::random(shape.depth, shape.cols, 2);
    const M start = M::random(shape.rows, shape.cols, 3);
    const M product = left * right;
    on_every_target([&] {
      M result(shape.rows, shape.cols);
      multiply(left.view(), right.view(), result.view());
      EXPECT_TRUE(agree(result, product, kSumTolerance));
      result = start;
      multiply_subtract(left.view(), right.view(), result.view());
      EXPECT_TRUE(agree(result, start.plus(-1, product), kSumTolerance));
    });
  }
}

TYPED_TEST(Kernels, MultiplyInPlaceMayOverwriteWhatItReads) {
  using M = Matrix<TypeParam>;
  for (const Shape& shape : kernel_shapes()) {
    const M start = M::random(shape.rows, shape.depth + shape.cols, 1);
    const M right = M::random(shape.depth, shape.cols, 2);
    const M product = start.columns(0, shape.depth) * right;
    for (const Index first :
         {Index{0}, std::max<Index>(shape.depth - shape.cols, 1), shape.depth}) {
      if (first > shape.depth) continue;
      const M expected = M::tabulate(start.rows(), start.cols(), [&](Index i, Index j) {
        return j >= first && j < first + shape.cols ? product(i, j - first) : start(i, j);
      });
      on_every_target([&] {
        M block = start;
        multiply_in_place(block.view(), right.view(), first);
        EXPECT_TRUE(agree(block, expected, kSumTolerance));
      });
    }
  }
}

std::vector<double> ramp(Index count) {
  std::vector<double> values(count);
  for (Index i = 0; i < count; ++i) values[i] = 0.5 + static_cast<double>(i % 11) / 8;
  return values;
}

TYPED_TEST(Kernels, ScalingMatchesPlainLoops) {
  using M = Matrix<TypeParam>;
  const std::vector<double> factors = {2, -0.5, 0};
  for (Index rows = 0; rows < 70; ++rows) {
    const M from = M::random(rows, 3, 1);
    const M start = M::random(rows, 3, 2);
    const std::vector<double> weights = ramp(rows);
    on_every_target([&] {
      M to = from;
      scale_columns(to.view(), factors, to.view());
      EXPECT_TRUE(agree(to, from.scaled_columns(factors), 0));
      to = start;
      add_scaled_columns(from.view(), factors, to.view());
      EXPECT_TRUE(agree(to, start.plus(1, from.scaled_columns(factors)), 0));
      scale_rows(from.view(), weights, to.view());
      EXPECT_TRUE(agree(to, from.adjoint().scaled_columns(weights).adjoint(), 0));
    });
  }
}

TYPED_TEST(Kernels, ReductionsMatchPlainLoops) {
  using M = Matrix<TypeParam>;
  for (Index rows = 0; rows < 1200; rows += rows < 40 ? 1 : rows / 2) {
    const Index period = rows % 2 == 0 ? 32 : 96;
    const M left = M::random(rows, 2, 1);
    const M right = M::random(rows, 2, 2);
    const std::vector<double> weights = ramp(rows);
    const M weighted = left.adjoint().scaled_columns(weights);
    M folded = M::zero(period, 2);
    for (Index i = 0; i < rows; ++i) {
      for (Index k = 0; k < 2; ++k) folded(i % period, k) += weights[i] * left(i, k);
    }
    on_every_target([&] {
      std::vector<double> result(2);
      column_dots(left.view(), right.view(), result);
      EXPECT_NEAR(result[1], std::real((left.adjoint() * right)(1, 1)), kSumTolerance);
      squared_norms(left.view(), {}, result);
      EXPECT_NEAR(result[1], std::real((left.adjoint() * left)(1, 1)), kSumTolerance);
      squared_norms(left.view(), weights, result);
      EXPECT_NEAR(result[0], std::real((weighted * left)(0, 0)), kSumTolerance);
      M sketch(period, 2);
      fold_rows(left.view(), weights, sketch.view());
      EXPECT_TRUE(agree(sketch, folded, kSumTolerance));
    });
  }
}

TYPED_TEST(Kernels, CopyMovesColumnsBothWaysWithinABlock) {
  using M = Matrix<TypeParam>;
  const M start = M::random(9, 5, 1);
  M block = start;
  copy(block.view().columns(0, 4), block.view().columns(1, 4));
  EXPECT_TRUE(agree(block.columns(1, 4), start.columns(0, 4), 0));
  copy(block.view().columns(1, 4), block.view().columns(0, 4));
  EXPECT_TRUE(agree(block.columns(0, 4), start.columns(0, 4), 0));
}

TYPED_TEST(Kernels, BlocksAreAlignedAndKeepTheirColumnsWhenTheyGrow) {
  using M = Matrix<TypeParam>;
  for (const Index rows : {0, 1, 100, 1024, 16384}) {
    const M start = M::random(rows, 2, 1);
    Block<TypeParam> block(rows, 2);
    copy(start.view(), block.view());
    block.grow(9);
    ASSERT_EQ(block.cols(), 9);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block.view().column(1)) % 64, 0);
    EXPECT_NE(block.view().stride * sizeof(TypeParam) % 512, 0);
    M kept(rows, 2);
    copy(block.columns(0, 2), kept.view());
    EXPECT_TRUE(agree(kept, start, 0));
  }
  EXPECT_THROW(Block<TypeParam>(Index{1} << 40, Index{1} << 40), std::bad_alloc);
}

TEST(FillRandom, IsUniformAndIndependentAcrossSeeds) {
  constexpr Index kCount = 40000;
  const auto one = Matrix<double>::random(kCount, 1, 7);
  const auto next = Matrix<double>::random(kCount, 1, 8);
  EXPECT_TRUE(agree(one, Matrix<double>::random(kCount, 1, 7), 0));
  EXPECT_TRUE(agree(one, Matrix<double>::zero(kCount, 1), 1 - kEpsilon / 2));
  const auto ones = Matrix<double>::tabulate(1, kCount, [](Index, Index) { return 1.0; });
  EXPECT_NEAR((ones * one)(0, 0) / kCount, 0, 0.01);
  EXPECT_NEAR((one.adjoint() * one)(0, 0) / kCount, 1.0 / 3, 0.01);
  EXPECT_NEAR((one.adjoint() * next)(0, 0) / kCount, 0, 0.01);
}

}  // namespace
}  // namespace plmr::plain
