#include "core/precondition/preconditioner.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/dense/kernels.h"
#include "tests/core/factor/matrices.h"

namespace plmr::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using enum PreconditionerKind;

// The pencil A - lambda I.
template <class Scalar>
class Pencil {
 public:
  using Pointer = std::shared_ptr<const Preconditioner<Scalar>>;

  explicit Pencil(MatrixPointer<Scalar> matrix, bool matrix_free = false)
      : matrix_(std::move(matrix)),
        problem_({term("1", matrix_, matrix_free),
                  term("-lambda", identity<Scalar>(matrix_->order), matrix_free)}) {}

  Pointer make(double shift, const PreconditionerOptions& options,
               MatrixPointer<Scalar> approximation = nullptr) {
    return make_preconditioner(problem_, shift, options, context, statistics,
                               std::move(approximation));
  }

  std::size_t bytes(const PreconditionerOptions& options) {
    return preconditioner_bytes(problem_, options, context);
  }

  std::vector<Scalar> random_vector(int seed) const {
    std::vector<Scalar> vector(matrix_->order);
    fill_random(seed, View<Scalar>{vector.data(), matrix_->order, 1, matrix_->order});
    return vector;
  }

  std::vector<Scalar> apply(const Pointer& preconditioner, std::vector<Scalar> vectors) {
    const Index order = matrix_->order;
    preconditioner->apply({vectors.data(), order, std::ssize(vectors) / order, order}, context);
    return vectors;
  }

  // The worst |b - T(shift) M^-1 b| / |b| of a block.
  double residual(const Pointer& preconditioner, double shift, int columns = 1) {
    std::vector<Scalar> block;
    for (int k = 0; k < columns; ++k)
      std::ranges::copy(random_vector(k), std::back_inserter(block));
    block = apply(preconditioner, block);
    double worst = 0;
    for (int k = 0; k < columns; ++k) {
      const Scalar* solution = block.data() + k * matrix_->order;
      std::vector<Scalar> rest = random_vector(k);
      const double squares = std::real(dot(rest, rest));
      for (Index j = 0; j < matrix_->order; ++j) {
        rest[j] += shift * solution[j];
        for (Index at = matrix_->column_starts[j]; at < matrix_->column_starts[j + 1]; ++at) {
          rest[matrix_->rows[at]] -= matrix_->values[at] * solution[j];
        }
      }
      const double relative = std::sqrt(std::real(dot(rest, rest)) / squares);
      worst = std::isnan(relative) ? kInfinity : std::max(worst, relative);
    }
    return worst;
  }

  static Scalar dot(const std::vector<Scalar>& left, const std::vector<Scalar>& right) {
    Scalar sum = 0;
    for (std::size_t i = 0; i < left.size(); ++i) sum += conjugate(left[i]) * right[i];
    return sum;
  }

  Context context;
  Statistics statistics;

 private:
  static Term<Scalar> term(const char* function, MatrixPointer<Scalar> matrix, bool matrix_free) {
    if (matrix_free) return {Expression(function), nullptr, make_operator(matrix)};
    return {Expression(function), matrix};
  }

  MatrixPointer<Scalar> matrix_;
  Problem<Scalar> problem_;
};

// Its diagonal is zero, so every factorization of it must pivot.
template <class Scalar>
MatrixPointer<Scalar> hollow_matrix(int order) {
  std::mt19937 random(order);
  std::uniform_real_distribution<double> uniform(-1, 1);
  MatrixBuilder<Scalar> builder(order);
  for (int i = 0; i < 4 * order; ++i) {
    Scalar value = uniform(random);
    if constexpr (kIsComplex<Scalar>) value.imag(uniform(random));
    builder.add(i % order, (i + 1 + random() % (order - 1)) % order, value);
  }
  return builder.build();
}

template <class Scalar>
class PreconditionerTest : public ::testing::Test {};
using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(PreconditionerTest, Scalars);

TYPED_TEST(PreconditionerTest, IncompleteWithNothingDroppedIsTheInverse) {
  for (const int order : {2, 3, 10, 61, 300}) {
    Pencil<TypeParam> pencil(hollow_matrix<TypeParam>(order));
    for (const double shift : {0.0, 0.3}) {
      const auto incomplete =
          pencil.make(shift, {.kind = kIncomplete, .drop_tolerance = 0, .max_fill = 1e9});
      EXPECT_LT(pencil.residual(incomplete, shift, 19), 1e-10) << order;
      EXPECT_LT(pencil.residual(pencil.make(shift, {}), shift, 19), 1e-10) << order;
    }
    EXPECT_EQ(pencil.statistics.incomplete_factorizations, 2);
    EXPECT_EQ(pencil.statistics.factorizations, 2);
  }
}

TYPED_TEST(PreconditionerTest, SmallerDropToleranceKeepsMoreAndSolvesBetter) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(12, 3));
  double last_residual = kInfinity;
  std::size_t last_bytes = 0;
  for (const double tolerance : {1e-3, 1e-4, 1e-5, 1e-7}) {
    const PreconditionerOptions options = {.kind = kIncomplete, .drop_tolerance = tolerance};
    const auto incomplete = pencil.make(0.6, options);
    EXPECT_LT(pencil.residual(incomplete, 0.6), last_residual / 2) << tolerance;
    EXPECT_GT(incomplete->bytes(), last_bytes);
    EXPECT_LE(incomplete->bytes(), pencil.bytes(options));
    last_residual = pencil.residual(incomplete, 0.6);
    last_bytes = incomplete->bytes();
  }
  EXPECT_LT(last_residual, 1e-4);
  EXPECT_EQ(pencil.statistics.factorizations, 0);
  EXPECT_EQ(pencil.statistics.analysis_seconds, 0);
}

TYPED_TEST(PreconditionerTest, PivotingDeepInTheSpectrumAddsLittleFill) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(50, 2));
  const PreconditionerOptions options = {.kind = kIncomplete, .drop_tolerance = 0, .max_fill = 1e9};
  EXPECT_LT(pencil.make(2.3, options)->bytes(), 1.3 * pencil.make(-1, options)->bytes());
}

TYPED_TEST(PreconditionerTest, CapOnFillHoldsAndIsUsed) {
  const auto bytes_at = [](const MatrixPointer<TypeParam>& matrix, double fill) {
    return Pencil<TypeParam>(matrix)
        .make(0.1, {.kind = kIncomplete, .drop_tolerance = 0, .max_fill = fill})
        ->bytes();
  };
  constexpr std::size_t kEntryBytes = sizeof(TypeParam) + sizeof(int);
  constexpr std::size_t kMostRowBytes = 100;
  const auto grid = laplacian<TypeParam>(12, 3);
  for (const auto& matrix : {grid, hollow_matrix<TypeParam>(1000)}) {
    const std::size_t allowed =
        3 * (matrix->rows.size() + matrix->order) * kEntryBytes + kMostRowBytes * matrix->order;
    EXPECT_LE(bytes_at(matrix, 3), allowed);
    EXPECT_GT(bytes_at(matrix, 1000), allowed);
  }
  EXPECT_GT(bytes_at(grid, 3), bytes_at(grid, 1e-9) + grid->rows.size() * kEntryBytes);
}

TYPED_TEST(PreconditionerTest, EveryKindIsHermitianAndItsAbsoluteFormDefinite) {
  Pencil<TypeParam> pencil(hollow_matrix<TypeParam>(200));
  for (const PreconditionerKind kind : {kExact, kIncomplete, kDiagonal, kNone}) {
    for (const bool absolute : {false, true}) {
      const auto preconditioner =
          pencil.make(0.01, {.kind = kind, .drop_tolerance = 1e-3, .absolute = absolute});
      int positive = 0;
      for (int seed = 0; seed < 20; ++seed) {
        const auto x = pencil.random_vector(seed);
        const auto y = pencil.random_vector(seed + 100);
        const auto image = pencil.apply(preconditioner, x);
        positive += std::real(pencil.dot(x, image)) > 0 ? 1 : 0;
        EXPECT_LT(std::abs(pencil.dot(y, image) - pencil.dot(pencil.apply(preconditioner, y), x)),
                  1e-3 * std::sqrt(std::abs(pencil.dot(image, image))));
      }
      EXPECT_EQ(positive == 20, absolute || kind == kNone);
    }
  }
}

TYPED_TEST(PreconditionerTest, DiagonalDividesByTheDiagonal) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(5, 2));
  const auto vector = pencil.random_vector(1);
  const auto divided = pencil.apply(pencil.make(6, {.kind = kDiagonal}), vector);
  const auto floored = pencil.apply(pencil.make(4, {.kind = kDiagonal}), vector);
  for (int i = 0; i < 25; ++i) {
    EXPECT_LT(std::abs(divided[i] + vector[i] / 2.0), 1e-15);
    EXPECT_LT(std::abs(floored[i] - vector[i] * 100.0), 1e-13);
  }
}

// The path of nine points has the eigenvalue 2, with the vector (1, 0, -1, 0, 1 ...).
TYPED_TEST(PreconditionerTest, ShiftOnAnEigenvalueMagnifiesItsVector) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(9, 1));
  const auto singular = toeplitz<TypeParam>(9, {0, -1});
  for (const auto& preconditioner :
       {pencil.make(2, {}), pencil.make(2, {.kind = kIncomplete, .drop_tolerance = 1e-8}),
        pencil.make(2, {}, singular)}) {
    const auto image = pencil.apply(preconditioner, pencil.random_vector(3));
    for (int i = 0; i < 9; ++i) {
      EXPECT_LT(std::abs(image[i] / image[0] - std::cos(i * std::numbers::pi / 2)), 1e-5);
    }
  }
}

TYPED_TEST(PreconditionerTest, InnerSolveReachesItsToleranceAroundEveryKind) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(15, 2));
  for (const PreconditionerKind kind : {kExact, kIncomplete, kDiagonal, kNone}) {
    for (const bool absolute : {false, true}) {
      for (const double tolerance : {1e-2, 1e-8}) {
        const auto inner = pencil.make(0.7, {.kind = kind,
                                             .drop_tolerance = 0.02,
                                             .absolute = absolute,
                                             .inner_tolerance = tolerance,
                                             .inner_iterations = 500});
        EXPECT_LT(pencil.residual(inner, 0.7, 18), tolerance);
      }
    }
  }
  const auto cut_short =
      pencil.make(0.7, {.kind = kNone, .inner_tolerance = 1e-8, .inner_iterations = 3});
  EXPECT_THAT(pencil.residual(cut_short, 0.7),
              ::testing::AllOf(::testing::Gt(1e-3), ::testing::Lt(1)));
}

TYPED_TEST(PreconditionerTest, InnerSolveSurvivesZeroColumnsAndBreakdown) {
  Pencil<TypeParam> pencil(toeplitz<TypeParam>(2, {0, 1}));
  const std::vector<TypeParam> block = {0, 0, 1e-250, 0, 0x1p800, 0x1p800};
  const auto result = pencil.apply(pencil.make(0, {.kind = kNone, .inner_tolerance = 0.1}), block);
  for (int i = 0; i < 6; ++i) EXPECT_LE(std::abs(result[i] - block[i]), 1e-15 * std::abs(block[i]));
}

TYPED_TEST(PreconditionerTest, ApproximatingMatrixServesAMatrixFreeProblem) {
  Pencil<TypeParam> pencil(laplacian<TypeParam>(100, 1), true);
  const auto at_shift = toeplitz<TypeParam>(100, {1.5, -1});
  for (const PreconditionerKind kind : {kExact, kIncomplete}) {
    EXPECT_LT(pencil.residual(pencil.make(7, {.kind = kind}, at_shift), 0.5), 1e-12);
    EXPECT_LT(
        pencil.residual(pencil.make(0.51, {.kind = kind, .inner_tolerance = 1e-9}, at_shift), 0.51),
        1e-9);
    EXPECT_THAT([&] { pencil.make(0.5, {.kind = kind}); },
                ThrowsMessage<InputError>(HasSubstr("matrix-free")));
  }
}

TEST(PreconditionerInput, IsRefusedWithItsCause) {
  Pencil<double> pencil(laplacian<double>(10, 1));
  const auto refuses = [&](double shift, PreconditionerOptions options, int order,
                           const char* cause) {
    EXPECT_THAT([&] { pencil.make(shift, options, order > 0 ? identity<double>(order) : nullptr); },
                ThrowsMessage<InputError>(HasSubstr(cause)));
  };
  refuses(1, {.drop_tolerance = -1}, 0, "drop tolerance");
  refuses(1, {.max_fill = std::nan("")}, 0, "cap on fill");
  refuses(1, {.inner_tolerance = 1}, 0, "inner tolerance");
  refuses(1, {.inner_iterations = 0}, 0, "inner iterations");
  refuses(kInfinity, {.kind = kIncomplete}, 0, "not finite");
  refuses(1, {}, 9, "has order 9, but the problem has order 10");
  refuses(1, {.kind = kNone}, 10, "takes no matrix");
}

}  // namespace
}  // namespace plmr::testing
