#include "core/dense/small.h"

#include <functional>
#include <numbers>

#include "tests/core/dense/plain.h"

namespace plmr::plain {
namespace {

// A product of three reflectors: orthonormal columns that owe nothing to the code under test.
template <class Scalar>
Matrix<Scalar> random_unitary(Index rows, Index cols, std::uint64_t seed) {
  using M = Matrix<Scalar>;
  M q = M::tabulate(rows, cols, [](Index i, Index j) { return i == j ? 1.0 : 0.0; });
  for (std::uint64_t k = 0; k < 3; ++k) {
    const M u = M::random(rows, 1, 3 * seed + k);
    q = q.plus(-2 / std::real((u.adjoint() * u)(0, 0)), u * (u.adjoint() * q));
  }
  return q;
}

template <class Scalar>
Matrix<Scalar> with_spectrum(const std::vector<double>& values) {
  const auto q = random_unitary<Scalar>(std::ssize(values), std::ssize(values), 1);
  return q.scaled_columns(values) * q.adjoint();
}

std::vector<double> sequence(Index count, const std::function<double(double)>& value) {
  std::vector<double> values(count);
  for (Index i = 0; i < count; ++i) values[i] = value(static_cast<double>(i));
  return values;
}

double rounding(Index order) { return 4 * kEpsilon * static_cast<double>(order + 4); }

template <class Scalar>
testing::AssertionResult is_orthonormal(const Matrix<Scalar>& q) {
  if (!q.fence_is_intact()) return testing::AssertionFailure() << "wrote out of bounds";
  return agree(q.adjoint() * q, Matrix<Scalar>::identity(q.cols()), rounding(q.rows()));
}

// With no `expected`, orthonormal vectors and small residuals still pin down every value.
template <class Scalar>
void expect_eigen(const Matrix<Scalar>& matrix, std::vector<double> expected = {}) {
  const Index order = matrix.rows();
  std::ranges::sort(expected);
  on_every_target([&] {
    Matrix<Scalar> vectors = matrix;
    std::vector<double> values(order);
    ASSERT_TRUE(hermitian_eigen(vectors.view(), values));
    ASSERT_TRUE(std::ranges::is_sorted(values));
    const double tolerance = rounding(order) * std::max(-values.front(), values.back());
    for (Index k = 0; k < std::ssize(expected); ++k) ASSERT_NEAR(values[k], expected[k], tolerance);
    EXPECT_TRUE(is_orthonormal(vectors));
    EXPECT_TRUE(agree(matrix * vectors, vectors.scaled_columns(values), tolerance));
  });
}

template <class Scalar>
void expect_spectrum(const std::vector<double>& values) {
  expect_eigen(with_spectrum<Scalar>(values), values);
}

template <class Scalar>
class Small : public testing::Test {};
TYPED_TEST_SUITE(Small, Scalars, );

TYPED_TEST(Small, EigenFindsAKnownSpectrumAtEveryOrder) {
  for (Index order = 1; order < 110; order += order < 20 ? 1 : 17) {
    expect_spectrum<TypeParam>(sequence(order, [](double k) { return std::sin(k * k + 1); }));
  }
}

TYPED_TEST(Small, EigenKeepsClustersOrthonormal) {
  for (const double gap : {0.0, 1e-16, 1e-15, 1e-14, 1e-12, 1e-8}) {
    SCOPED_TRACE(gap);
    expect_spectrum<TypeParam>(sequence(41, [=](double k) { return std::fmod(k, 3) + gap * k; }));
    expect_spectrum<TypeParam>(sequence(27, [=](double k) { return 1 + gap * k; }));
  }
}

TYPED_TEST(Small, EigenWorksAtEveryScale) {
  for (const double scale : {0.0, 1e-290, 1e-150, 1e150, 1e300}) {
    expect_spectrum<TypeParam>(sequence(21, [=](double k) { return scale * (k - 4); }));
  }
  expect_spectrum<TypeParam>(sequence(40, [](double k) { return std::pow(-1e-3, k); }));
}

TYPED_TEST(Small, EigenSolvesHardTridiagonals) {
  using M = Matrix<TypeParam>;
  const M path =
      M::tabulate(50, 50, [](Index i, Index j) { return std::abs(i - j) == 1 ? 1.0 : 0.0; });
  expect_eigen(
      path, sequence(50, [](double k) { return 2 * std::cos((k + 1) * std::numbers::pi / 51); }));
  // Copies of Wilkinson's matrix, whose eigenvalues come in close pairs, glued weakly.
  for (const double glue : {0.0, 1e-200, 1e-14, 1e-8}) {
    expect_eigen(M::tabulate(63, 63, [=](Index i, Index j) {
      if (i == j) return std::abs(static_cast<double>(i % 21 - 10));
      return std::abs(i - j) != 1 ? 0 : i / 21 == j / 21 ? 1 : glue;
    }));
  }
}

TYPED_TEST(Small, EigenKeepsTheSmallValuesOfAGradedMatrix) {
  using M = Matrix<TypeParam>;
  const std::vector<double> soft = sequence(30, [](double k) { return k + 1; });
  const M block = with_spectrum<TypeParam>(soft);
  // Four stiff rows. Their Schur complement is `block`, and has the soft eigenvalues to 1e-16.
  M stiff = M::random(34, 4, 1);
  for (Index k = 0; k < 4; ++k) {
    for (Index i = 30; i < 34; ++i) stiff(i, k) = 1e9 * (stiff(i, k) + (i - 30 == k ? 3.0 : 0.0));
  }
  const M padded = M::tabulate(
      34, 34, [&](Index i, Index j) { return std::max(i, j) < 30 ? block(i, j) : TypeParam(0); });
  M matrix = padded.plus(1, stiff * stiff.adjoint());
  std::vector<double> values(34);
  ASSERT_TRUE(hermitian_eigen(matrix.view(), values));
  for (Index k = 0; k < 30; ++k) EXPECT_NEAR(values[k], soft[k], 1e-12);
}

TYPED_TEST(Small, EigenRefusesWhatIsNotFinite) {
  for (const double bad : {std::nan(""), kInfinity}) {
    auto matrix = Matrix<TypeParam>::identity(11);
    matrix(10, 3) = matrix(3, 10) = bad;
    std::vector<double> values(11);
    EXPECT_FALSE(hermitian_eigen(matrix.view(), values));
  }
}

TYPED_TEST(Small, InverseCholeskyWhitens) {
  using M = Matrix<TypeParam>;
  for (const Index order : {1, 2, 8, 9, 23, 50}) {
    const M matrix =
        with_spectrum<TypeParam>(sequence(order, [](double k) { return 1e100 * (1 + k); }));
    on_every_target([&] {
      M w = matrix;
      ASSERT_TRUE(inverse_cholesky(w.view(), 1e-12));
      const M upper =
          M::tabulate(order, order, [&](Index i, Index j) { return i <= j ? w(i, j) : 0; });
      EXPECT_TRUE(agree(w, upper, 0));
      EXPECT_TRUE(agree(w.adjoint() * matrix * w, M::identity(order), 1e-13));
    });
  }
}

TYPED_TEST(Small, InverseCholeskyJudgesEachPivotByItsOwnDiagonal) {
  auto matrix = Matrix<TypeParam>::identity(12);
  matrix(11, 11) = 1e-40;
  matrix(11, 2) = matrix(2, 11) = 1e-20 * std::sqrt(1 - 1e-6);
  const auto accepts = [](auto copy, double least) { return inverse_cholesky(copy.view(), least); };
  EXPECT_TRUE(accepts(matrix, 0.9e-6));
  EXPECT_FALSE(accepts(matrix, 1.1e-6));
  for (const double bad : {-1.0, 0.0, std::nan("")}) {
    matrix(5, 5) = bad;
    EXPECT_FALSE(accepts(matrix, 0));
  }
}

TYPED_TEST(Small, UnitaryFactorSpansTheColumnsAndTheirComplement) {
  using M = Matrix<TypeParam>;
  for (const auto& [rows, given] :
       {std::pair<Index, Index>{1, 1}, {7, 0}, {9, 9}, {61, 5}, {58, 50}}) {
    std::vector<double> sizes = sequence(given, [](double k) { return k == 2 ? 0 : 1; });
    const M columns = M::random(rows, given, 1).scaled_columns(sizes);
    for (Index k = 0; k < given; ++k) sizes[k] = k % 2 == 0 ? 1e-200 : 1e200;
    on_every_target([&, rows = rows, given = given] {
      M q(rows, rows);
      unitary_factor(columns.scaled_columns(sizes).view(), q.view());
      EXPECT_TRUE(is_orthonormal(q));
      const M r = q.adjoint() * columns;
      EXPECT_TRUE(
          agree(r, M::tabulate(rows, given, [&](Index i, Index j) { return i <= j ? r(i, j) : 0; }),
                1e-13));
      M leading(rows, given / 2);
      unitary_factor(columns.view(), leading.view());
      EXPECT_TRUE(agree(leading, q.columns(0, given / 2), 1e-13));
    });
  }
}

TYPED_TEST(Small, TriangularFactorOfLongAndWideBlocks) {
  using M = Matrix<TypeParam>;
  for (const Index cols : {1, 7, 17, 38}) {
    for (const Index rows : {0, 3, 7, 21, 2051}) {
      // One column is zero, and one repeats another.
      const M random = M::random(rows, cols, 1);
      const M block = M::tabulate(
          rows, cols, [&](Index i, Index j) { return j == 2 ? 0 : random(i, j == 5 ? 1 : j); });
      const M gram = block.adjoint() * block;
      on_every_target([&] {
        M work = block;
        M r(cols, cols);
        triangular_factor(work.view(), r.view());
        EXPECT_TRUE(agree(r.adjoint() * r, gram, 2e-11));
        const auto upper = [&](Index i, Index j) { return i <= j && i < rows ? r(i, j) : 0; };
        EXPECT_TRUE(agree(r, M::tabulate(cols, cols, upper), 0));
      });
    }
  }
}

TYPED_TEST(Small, SingularVectorsResolveValuesFarBelowTheGramMatrix) {
  using M = Matrix<TypeParam>;
  for (const Index cols : {1, 2, 13, 30}) {
    const auto last = static_cast<double>(cols - 1);
    const std::vector<double> exact =
        sequence(cols, [=](double k) { return k < last / 4 ? 0 : std::pow(4.0, k - last); });
    const M matrix = random_unitary<TypeParam>(40, cols, 1).scaled_columns(exact) *
                     random_unitary<TypeParam>(cols, cols, 2).adjoint();
    M work = matrix;
    M vectors(cols, cols);
    std::vector<double> values(cols);
    right_singular_vectors(work.view(), vectors.view(), values);
    EXPECT_TRUE(is_orthonormal(vectors));
    const M images = matrix * vectors;
    const M gram = images.adjoint() * images;
    for (Index k = 0; k < cols; ++k) {
      EXPECT_NEAR(values[k], exact[k], 1e-14);
      EXPECT_NEAR(std::sqrt(std::real(gram(k, k))), exact[k], 1e-14);
    }
  }
}

TYPED_TEST(Small, SolveLinearPivotsAndReportsSingularity) {
  using M = Matrix<TypeParam>;
  for (const Index order : {2, 8, 9, 17, 45}) {
    M matrix = M::random(order, order, 1);
    matrix(0, 0) = 0;
    const M solution = M::random(order, 5, 2);
    on_every_target([&] {
      M work = matrix;
      M sides = matrix * solution;
      ASSERT_TRUE(solve_linear(work.view(), sides.view()));
      EXPECT_TRUE(agree(sides, solution, 1e-11));
    });
    M sides = solution;
    M singular = matrix.scaled_columns(sequence(order, [](double k) { return k == 1 ? 0 : 1; }));
    EXPECT_FALSE(solve_linear(singular.view(), sides.view()));
  }
}

}  // namespace
}  // namespace plmr::plain
