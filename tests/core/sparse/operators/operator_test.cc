#include "core/sparse/operator.h"

#include <functional>

#include "core/dense/threads.h"
#include "tests/core/dense/plain.h"

namespace plmr::plain {
namespace {

using Pattern = std::function<bool(Index row, Index column)>;  // asked for row <= column

enum class Parts { kReal, kImaginary, kBoth };

template <class Scalar>
Matrix<Scalar> with_pattern(Index order, const Pattern& pattern, Parts parts) {
  auto matrix = Matrix<Scalar>::random(order, order, 5);
  for (Index j = 0; j < order; ++j) {
    for (Index i = 0; i <= j; ++i) {
      Scalar entry = pattern(i, j) ? matrix(i, j) : Scalar(0);
      if constexpr (kIsComplex<Scalar>) {
        if (parts == Parts::kImaginary) entry.real(0);
        if (parts == Parts::kReal || i == j) entry.imag(0);
      }
      matrix(j, i) = conjugate(entry);
      matrix(i, j) = entry;
    }
  }
  return matrix;
}

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> operator_of(const Matrix<Scalar>& dense) {
  auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
  matrix->order = dense.rows();
  matrix->column_starts = {0};
  for (Index j = 0; j < dense.cols(); ++j) {
    for (std::int32_t i = 0; i < dense.rows(); ++i) {
      if (dense(i, j) == Scalar(0)) continue;
      matrix->rows.push_back(i);
      matrix->values.push_back(dense(i, j));
    }
    matrix->column_starts.push_back(std::ssize(matrix->rows));
  }
  return make_operator<Scalar>(matrix);
}

template <class Scalar>
void expect_products_of(const Matrix<Scalar>& dense) {
  using M = Matrix<Scalar>;
  const auto action = operator_of(dense);
  const Index order = dense.rows();
  ASSERT_EQ(action->order(), order);
  double norm = 0;
  for (Index j = 0; j < order; ++j) {
    double sum = 0;
    for (Index i = 0; i < order; ++i) sum += std::abs(dense(i, j));
    norm = std::max(norm, sum);
  }
  EXPECT_NEAR(action->norm(), norm, 1e-13 * norm);

  const auto identity = operator_of(M::identity(order));
  const M all = M::random(order, 19, 6);
  const M all_products = dense * all;
  for (const Index cols : {0, 1, 2, 3, 7, 19}) {
    const M block = all.columns(0, cols);
    const M product = all_products.columns(0, cols);
    std::vector<double> factors(cols);
    for (Index k = 0; k < cols; ++k) factors[k] = 0.5 * static_cast<double>(k) - 1.5;
    const M sum = block.plus(1, product.scaled_columns(factors));
    on_every_target([&] {
      M result(order, cols);
      action->apply(block.view(), result.view());
      EXPECT_TRUE(agree(result, product, 1e-13));
      result = block;
      action->add_scaled(block.view(), factors, result.view());
      EXPECT_TRUE(agree(result, sum, 1e-12));
      const std::vector<double> ones(cols, 1.0);
      const ScaledOperator<Scalar> terms[] = {{action.get(), factors}, {identity.get(), ones}};
      result = M(order, cols);
      combine(terms, block.view(), result.view());
      EXPECT_TRUE(agree(result, sum, 1e-12));
      result = M(order, cols);
      combine(std::span(terms, 1), block.view(), result.view());
      EXPECT_TRUE(agree(result, product.scaled_columns(factors), 1e-12));
    });
  }
}

template <class Scalar>
void expect_products(Index order, const Pattern& pattern) {
  for (const Parts parts : {Parts::kReal, Parts::kImaginary, Parts::kBoth}) {
    expect_products_of(with_pattern<Scalar>(order, pattern, parts));
    if (!kIsComplex<Scalar>) break;
  }
}

template <class Scalar>
class Operators : public ::testing::Test {};
TYPED_TEST_SUITE(Operators, Scalars, );

TYPED_TEST(Operators, MultiplesOfTheIdentityAreKnownAsSuch) {
  using M = Matrix<TypeParam>;
  M dense = M::zero(21, 21).plus(-2.5, M::identity(21));
  expect_products_of(dense);
  EXPECT_EQ(operator_of(dense)->identity_multiple(), -2.5);
  dense(20, 20) = -2.4;
  expect_products_of(dense);
  EXPECT_EQ(operator_of(dense)->identity_multiple(), 0);
}

TYPED_TEST(Operators, Stencil) {
  expect_products<TypeParam>(
      143, [](Index i, Index j) { return i == j || (j - i == 1 && j % 11 != 0) || j - i == 11; });
}

TYPED_TEST(Operators, BandWithPeriodicCorners) {
  expect_products<TypeParam>(131, [](Index i, Index j) { return j - i <= 2 || j - i >= 129; });
}

TYPED_TEST(Operators, BandWithStraysInManyRows) {
  expect_products<TypeParam>(90, [](Index i, Index j) { return j - i <= 3 || j == 3 * i + 7; });
}

TYPED_TEST(Operators, DiagonalsThatNoRowHasAllOf) {
  expect_products<TypeParam>(100, [](Index i, Index j) { return j - i == 57; });
}

TYPED_TEST(Operators, ScatteredEntriesAndEmptyRows) {
  expect_products<TypeParam>(
      133, [](Index i, Index j) { return i != 4 && j != 4 && (i * i + 3 * j * j + j) % 9 == 0; });
}

// The node at the start has lost an unknown, so that groups straddle the tiles.
TYPED_TEST(Operators, NodesOfThreeUnknowns) {
  const auto joined = [](Index a, Index b) { return a == b || (a * a + b * b + a * b) % 11 == 0; };
  expect_products<TypeParam>(200,
                             [&](Index i, Index j) { return joined((i + 1) / 3, (j + 1) / 3); });
  const auto scalar = with_pattern<TypeParam>(67, joined, Parts::kBoth);
  auto mass = Matrix<TypeParam>::zero(200, 200);
  for (Index j = 0; j < 200; ++j) {
    for (Index i = j % 3; i < 200; i += 3) mass(i, j) = scalar((i + 1) / 3, (j + 1) / 3);
  }
  expect_products_of(mass);
}

TYPED_TEST(Operators, LongMatrixOfFewValuesOnThreads) {
  constexpr Index kOrder = 1 << 14;
  auto matrix = std::make_shared<HermitianMatrix<TypeParam>>();
  matrix->order = kOrder;
  matrix->column_starts = {0};
  const auto x = Matrix<TypeParam>::random(kOrder, 3, 1);
  auto expected = Matrix<TypeParam>::zero(kOrder, 3);
  for (Index j = 0; j < kOrder; ++j) {
    std::vector<Index> rows = {j ^ 0x1555, j ^ 0x2aab, j ^ 0x3f0f, j ^ 0x0ff3, j ^ 0x3333};
    std::ranges::sort(rows);
    for (const Index i : rows) {
      TypeParam value = static_cast<double>(1 + (i + j) % 50);
      if constexpr (kIsComplex<TypeParam>) value.imag(i < j ? 1 : -1);
      matrix->rows.push_back(static_cast<std::int32_t>(i));
      matrix->values.push_back(value);
      for (Index k = 0; k < 3; ++k) expected(i, k) += value * x(j, k);
    }
    matrix->column_starts.push_back(std::ssize(matrix->rows));
  }
  const auto action = make_operator<TypeParam>(matrix);
  EXPECT_EQ(action->bytes(), matrix->values.size());
  Context context;
  const KernelThreads threads(context, 3);
  Matrix<TypeParam> product(kOrder, 3);
  action->apply(x.view(), product.view());
  EXPECT_TRUE(agree(product, expected, 1e-12));
}

TYPED_TEST(Operators, FullMatrix) {
  expect_products<TypeParam>(37, [](Index, Index) { return true; });
  expect_products<TypeParam>(37, [](Index i, Index j) { return (i * j + j) % 5 != 0; });
}

TYPED_TEST(Operators, CheckerboardStoresNoZeros) {
  const Pattern odd = [](Index i, Index j) { return (i + j) % 2 == 1; };
  expect_products<TypeParam>(51, odd);
  const auto action = operator_of(with_pattern<TypeParam>(208, odd, Parts::kImaginary));
  EXPECT_LT(action->bytes(), 0.55 * 208 * 208 * sizeof(double));
}

TYPED_TEST(Operators, FewRowsAreNamed) {
  const Pattern ends = [](Index i, Index j) { return i % 40 == 0 && j % 40 == 0; };
  expect_products<TypeParam>(81, ends);
  const auto action = operator_of(with_pattern<TypeParam>(81, ends, Parts::kBoth));
  EXPECT_TRUE(std::ranges::equal(action->support(), std::vector{0, 40, 80}));
  EXPECT_TRUE(operator_of(Matrix<TypeParam>::identity(81))->support().empty());
}

TYPED_TEST(Operators, ZeroAndTinyMatrices) {
  expect_products<TypeParam>(20, [](Index, Index) { return false; });
  for (const Index order : {1, 2, 3}) {
    expect_products<TypeParam>(order, [](Index i, Index j) { return j - i == 1; });
    expect_products<TypeParam>(order, [](Index i, Index j) { return j == i; });
  }
}

TYPED_TEST(Operators, LongBandCrossesPanels) {
  constexpr Index kOrder = 5003;
  auto matrix = std::make_shared<HermitianMatrix<TypeParam>>();
  matrix->order = kOrder;
  matrix->column_starts = {0};
  const auto block = Matrix<TypeParam>::random(kOrder, 2, 1);
  auto expected = Matrix<TypeParam>::zero(kOrder, 2);
  for (std::int32_t j = 0; j < kOrder; ++j) {
    for (const std::int32_t i : {j - 2100, j - 1, j, j + 1, j + 2100}) {
      if (i < 0 || i >= kOrder) continue;
      matrix->rows.push_back(i);
      // Stretches of equal entries, with single exceptions, and then stretches of unequal ones.
      const int level = (i + j) % 997 == 0 ? 1 : std::abs(i - j) + (i + j) / 1500;
      matrix->values.push_back(std::sin(i + j > 7000 ? i + j : level + 1));
      for (Index k = 0; k < 2; ++k) expected(i, k) += matrix->values.back() * block(j, k);
    }
    matrix->column_starts.push_back(std::ssize(matrix->rows));
  }
  on_every_target([&] {
    Matrix<TypeParam> product(kOrder, 2);
    make_operator<TypeParam>(matrix)->apply(block.view(), product.view());
    EXPECT_TRUE(agree(product, expected, 1e-14));
    const auto action = make_operator<TypeParam>(matrix);
    const std::vector<double> factors = {1, -2};
    const ScaledOperator<TypeParam> twice[] = {{action.get(), factors}, {action.get(), factors}};
    combine(twice, block.view(), product.view());
    EXPECT_TRUE(agree(product, expected.scaled_columns({2, -4}), 1e-13));
  });
}

TEST(MatrixFreeOperator, AddsThroughItsProducts) {
  struct Negation : Operator<double> {
    Index order() const override { return 5; }
    double norm() const override { return 1; }
    void apply(ConstView<double> block, View<double> product) const override {
      scale_columns(block, std::vector<double>(block.cols, -1), product);
    }
  };
  const auto block = Matrix<double>::random(5, 2, 1);
  Matrix<double> sum = block;
  Negation().add_scaled(block.view(), std::vector{1.0, -1.0}, sum.view());
  EXPECT_TRUE(agree(sum, block.scaled_columns({0, 2}), 0));
}

}  // namespace
}  // namespace plmr::plain
