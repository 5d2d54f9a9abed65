#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>

#include "core/dense/small.h"
#include "core/method/unfactored/narrow_products.h"
#include "core/problem/products.h"
#include "tests/core/unfactored/spectra.h"

namespace plmr::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using enum PreconditionerKind;
constexpr EvidencePolicy kProbable = EvidencePolicy::kProbable;

constexpr std::array kBox = {13, 12, 11};
constexpr std::array kCube = {10, 10, 10};

// `slack` is the reference's own error.
void expect_certified(const Answer& found, const std::vector<double>& expected,
                      double slack = 1e-15) {
  const Certificate& certificate = found.summary.certificate;
  EXPECT_THAT(certificate.reasons, ::testing::IsEmpty());
  EXPECT_TRUE(certificate.complete);
  EXPECT_EQ(certificate.evidence, Evidence::kProbable);
  EXPECT_EQ(certificate.failure_probability, 1e-12);
  EXPECT_EQ(certificate.digits, 0);
  EXPECT_EQ(found.summary.statistics.factorizations, 0);
  ASSERT_EQ(found.pairs.size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const Eigenpair& pair = found.pairs[i];
    EXPECT_EQ(pair.index, Index(i));
    EXPECT_LE(std::abs(pair.value - expected[i]), pair.error_estimate + slack) << i;
    EXPECT_LE(pair.error_estimate, pair.zero ? 1e-10 : 1e-8 * std::abs(expected[i])) << i;
    EXPECT_LE(pair.backward_error, 1e-10) << i;
  }
}

template <class Scalar>
std::vector<double> dense_values(const HermitianMatrix<Scalar>& matrix, Index count) {
  std::vector<Scalar> dense(matrix.order * matrix.order);
  for (Index column = 0; column < matrix.order; ++column) {
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      dense[column * matrix.order + matrix.rows[at]] = matrix.values[at];
    }
  }
  std::vector<double> values(matrix.order);
  hermitian_eigen<Scalar>({dense.data(), matrix.order, matrix.order, matrix.order}, values);
  values.resize(count);
  return values;
}

template <class Map>
std::vector<double> mapped(std::vector<double> values, Map map) {
  std::ranges::transform(values, values.begin(), map);
  std::ranges::sort(values);
  return values;
}

// diagonal I + factor A
MatrixPointer<double> shifted(const MatrixPointer<double>& matrix, double diagonal, double factor) {
  auto result = std::make_shared<HermitianMatrix<double>>(*matrix);
  for (Index column = 0; column < result->order; ++column) {
    for (Index at = result->column_starts[column]; at < result->column_starts[column + 1]; ++at) {
      result->values[at] =
          factor * result->values[at] + (result->rows[at] == column ? diagonal : 0);
    }
  }
  return result;
}

Problem<double> problem_of(const std::vector<std::pair<const char*, MatrixPointer<double>>>& parts,
                           std::optional<Interval> domain = {}) {
  std::vector<Term<double>> terms;
  terms.reserve(parts.size());
  for (const auto& [function, matrix] : parts) terms.push_back({Expression(function), matrix});
  return Problem<double>(std::move(terms), domain);
}

class EachPreconditioner : public ::testing::TestWithParam<PreconditionerKind> {
 protected:
  static Options options() { return with(kProbable, GetParam()); }
};
INSTANTIATE_TEST_SUITE_P(Unfactored, EachPreconditioner,
                         ::testing::Values(kNone, kDiagonal, kMultigrid, kIncomplete));

TEST_P(EachPreconditioner, FindsBothEnds) {
  const Problem<double> problem = pencil(box<double>(kBox));
  expect_certified(answer(problem, lowest(9), options()), box_values(kBox, 9));
  expect_certified(answer(problem, highest(3), options()),
                   mapped(box_values(kBox, 3), [](double value) { return 12 - value; }));
}

TEST_P(EachPreconditioner, FindsEveryCopyAndKeepsThemOrthonormal) {
  Options with_vectors = options();
  with_vectors.vectors = true;
  const Answer found = answer(pencil(box<double>(kCube)), lowest(17), with_vectors);
  expect_certified(found, box_values(kCube, 17));
  for (std::size_t i = 0; i < found.pairs.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double* left = &found.vectors[1000 * i];
      EXPECT_NEAR(std::inner_product(left, left + 1000, &found.vectors[1000 * j], 0.0), i == j,
                  1e-10);
    }
  }
}

TEST_P(EachPreconditioner, SaysWhenItCutsAMultipleEigenvalue) {
  const Answer found = answer(pencil(box<double>(kCube)), lowest(13), options());
  expect_certified(found, box_values(kCube, 13));
  EXPECT_THAT(found.summary.certificate.notes, Contains(HasSubstr("cuts through")));
}

TEST_P(EachPreconditioner, TakesAMass) {
  const auto stiffness = box<double>(kBox);
  expect_certified(
      answer(pencil(stiffness, shifted(stiffness, 1, -0.08)), lowest(5), options()),
      mapped(box_values(kBox, 5), [](double value) { return value / (1 - 0.08 * value); }), 1e-14);
  const auto unit = [](Index row) { return std::ldexp(1.0, int(row * row % 7)); };
  if (GetParam() == kNone || GetParam() == kIncomplete) {
    expect_certified(answer(pencil(rescaled(stiffness, unit),
                                   rescaled(identity<double>(int(stiffness->order)), unit)),
                            lowest(5), options()),
                     box_values(kBox, 5));
  }
}

TEST_P(EachPreconditioner, TakesAComplexProblem) {
  MatrixBuilder<Complex> builder(400);
  for (int site = 0; site < 400; ++site) {
    builder.add(site, site, 0.3 * std::sin(site * site));
    if (site % 20 < 19) builder.add(site + 1, site, -std::polar(1.0, 0.05 * int(site / 20)));
    if (site < 380) builder.add(site + 20, site, -1);
  }
  const auto matrix = builder.build();
  expect_certified(answer(pencil(matrix), lowest(6), options()), dense_values(*matrix, 6), 1e-13);
}

TEST_P(EachPreconditioner, TakesNonlinearProblems) {
  const auto a = box<double>(kCube);
  const auto one = identity<double>(1000);
  const auto delayed = [](double value) {
    long double root = 0;
    for (int step = 0; step < 200; ++step) root = value + std::exp(-root) / 2;
    return static_cast<double>(root);
  };
  const Answer found =
      answer(problem_of({{"1", a}, {"-lambda", one}, {"exp(-lambda)/2", one}}, Interval{0, 3}),
             lowest(7), options());
  expect_certified(found, mapped(box_values(kCube, 7), delayed));
  EXPECT_EQ(found.summary.certificate.basis, Basis::kProved);

  // lambda^2 + (4 + a) lambda + 1 is overdamped, and both its ends come from the highest a.
  const Problem<double> damped = problem_of({{"lambda^2+4*lambda+1", one}, {"lambda", a}});
  const auto far = [](double value) {
    return -(16 - value + std::sqrt((16 - value) * (16 - value) - 4)) / 2;
  };
  expect_certified(answer(damped, lowest(4), options()), mapped(box_values(kCube, 4), far), 1e-14);
  expect_certified(answer(damped, highest(4), options()),
                   mapped(box_values(kCube, 4), [&](double value) { return 1 / far(value); }));
}

TEST_P(EachPreconditioner, FindsTheZerosOfAGraphInPieces) {
  const auto piece = random_graph(150, 200);
  const Problem<double> problem = pencil(repeated(piece, 5));
  const double next = dense_values(*piece, 2)[1];
  const Answer found = answer(problem, lowest(6), options());
  expect_certified(found, {0, 0, 0, 0, 0, next}, 1e-13);
  EXPECT_EQ(std::ranges::count(found.pairs, true, &Eigenpair::zero), 5);
  expect_certified(answer(problem, lowest(1), options()), {0});
  expect_certified(
      answer(problem, {.kind = Selection::Kind::kAbove, .target = 0, .count = 2}, options()),
      {next, next}, 1e-13);
}

TEST(Unfactored, FindsTheRigidMotionsOfAFreeSolid) {
  const Truss solid = truss({12, 5, 4}, false);
  Aids<double> aids;
  aids.near_null = solid.rigid_motions.view();
  const Answer found =
      answer(pencil(solid.stiffness), lowest(10), with(kProbable, kMultigrid), aids);
  expect_certified(found, dense_values(*solid.stiffness, 10), 1e-12);
  EXPECT_EQ(std::ranges::count(found.pairs, true, &Eigenpair::zero), 6);
}

TEST(Unfactored, TestsBelowAnEigenvalueWithTooManyCopies) {
  std::vector<double> entries(2000, 2);
  for (int i = 0; i < 1000; ++i) entries[i] = i < 2 ? 1 + i / 2.0 : 3 + i / 1000.0;
  const Answer found = answer(pencil(diagonal<double>(entries)), lowest(5));
  expect_certified(found, {1, 1.5, 2, 2, 2});
  EXPECT_THAT(found.summary.certificate.notes, Contains(HasSubstr("cuts through")));
}

TEST(Unfactored, TakesIntervalsAtAnEnd) {
  const Problem<double> problem = pencil(box<double>(kBox));
  const std::vector<double> values = box_values(kBox, 31);
  const double top = (values[29] + values[30]) / 2;
  expect_certified(answer(problem, {.interval = {-kInfinity, top}}),
                   {values.begin(), values.end() - 1});
  expect_certified(answer(problem, {.interval = {values[2], values[5]}}),
                   {values.begin() + 2, values.begin() + 6});
  expect_certified(answer(problem, {.interval = {0, values[0] / 2}}), {});
  expect_certified(answer(problem, {.interval = {12 - 1.5 * values[0], kInfinity}}),
                   {12 - values[0]});
}

// T' is indefinite at the start of the domain.
TEST(Unfactored, TakesASpinningStructure) {
  const auto a = repeated(box<Complex>({6, 5, 4}), 2);
  MatrixBuilder<Complex> coriolis(240);
  for (int i = 0; i < 120; ++i) coriolis.add(i, i + 120, Complex(0, 0.01));
  std::vector<Term<Complex>> terms;
  terms.push_back({Expression("1"), a});
  terms.push_back({Expression("lambda"), coriolis.build()});
  terms.push_back({Expression("-lambda^2"), identity<Complex>(240)});
  std::vector<double> expected;
  for (const double value : box_values({6, 5, 4}, 2)) {
    for (const double half : {-0.005, 0.005})
      expected.push_back(half + std::sqrt(half * half + value));
  }
  expect_certified(answer(Problem<Complex>(std::move(terms), Interval{0, 100}), lowest(4)),
                   expected);
}

// Eigenvalues lie on both sides of the pole, and the search sees only those after it.
TEST(Unfactored, ClaimsNothingAcrossAPole) {
  const Problem<double> problem =
      problem_of({{"1", box<double>(kCube)}, {"-lambda+0.01/(lambda-0.1)", identity<double>(1000)}},
                 Interval{0, 3});
  const Certificate certificate = answer(problem, lowest(2)).summary.certificate;
  EXPECT_FALSE(certificate.complete);
  EXPECT_THAT(certificate.reasons, Contains(HasSubstr("could not be shown definite")));
}

TEST(Unfactored, TakesTinyProblemsWhole) {
  for (const int order : {1, 2, 3, 9, 40}) {
    for (const int count : {1, order}) {
      expect_certified(answer(pencil(box<double>({order, 1, 1})), lowest(count)),
                       box_values({order, 1, 1}, count));
    }
  }
}

TEST(Unfactored, CertifiesOperatorsWithTheirMassAndPreconditioner) {
  const auto stiffness = box<double>(kBox);
  std::vector<Term<double>> terms;
  terms.push_back({Expression("-1"), nullptr, make_operator(stiffness)});
  terms.push_back({Expression("lambda"), nullptr, make_operator(shifted(stiffness, 1, -0.08))});
  const Problem<double> problem(std::move(terms));
  const auto expected =
      mapped(box_values(kBox, 4), [](double value) { return value / (1 - 0.08 * value); });
  const Answer plain = answer(problem, lowest(4), with(EvidencePolicy::kAuto, kExact));
  expect_certified(plain, expected, 1e-14);

  Context context;
  Statistics statistics;
  Aids<double> aids;
  aids.preconditioner = make_preconditioner(problem, 0, {}, context, statistics, stiffness);
  const Answer helped = answer(problem, lowest(4), with(kProbable), aids);
  expect_certified(helped, expected, 1e-14);
  EXPECT_LT(2 * helped.summary.statistics.iterations, plain.summary.statistics.iterations);
}

template <class Scalar, class Value>
void expect_narrow_products_agree(Value value) {
  constexpr int kOrder = 9001;
  MatrixBuilder<Scalar> builder(kOrder);
  for (int i = 0; i < kOrder; ++i) {
    if (i % 3 == 0) builder.add(i, i, i % 5);
    for (int j = 1; j <= i % 15; ++j) builder.add(i, (i + 7 * j * j * j) % kOrder, value(i + j));
  }
  const Problem<Scalar> problem = pencil(builder.build());
  Context context;
  const auto narrow = with_narrow_products(problem, context);
  ASSERT_TRUE(narrow);
  for (const Index width : {1, 2, 3}) {
    Block<Scalar> x(kOrder, width), expected(kOrder, width), found(kOrder, width);
    fill_random(1, x.view());
    apply_combination<Scalar>(problem, std::array{2.0, 0.5}, x.view(), expected.view());
    apply_combination<Scalar>(*narrow, std::array{2.0, 0.5}, x.view(), found.view());
    add_scaled_columns<Scalar>(expected.view(), std::vector(width, -1.0), found.view());
    std::vector<double> errors(width);
    squared_norms<Scalar>(found.view(), {}, errors);
    EXPECT_LT(std::ranges::max(errors), 1e-24) << width;
  }
}

TEST(NarrowProducts, AgreeWithThePlainOnesInEachStorage) {
  expect_narrow_products_agree<double>([](int) { return 0.5; });
  expect_narrow_products_agree<double>([](int i) { return 1 + i % 3; });
  expect_narrow_products_agree<double>([](int i) { return std::sin(i); });
  expect_narrow_products_agree<Complex>([](int i) { return Complex(1, i % 2); });
}

TEST(Unfactored, VerifiesAnyonesVectors) {
  const Problem<double> problem = pencil(box<double>(kCube));
  Options options = with(kProbable);
  options.vectors = true;
  const Answer solved = answer(problem, lowest(10), options);
  // Each given vector is a sum of the solver's, with weights.
  using Sum = std::vector<std::pair<int, double>>;
  const auto verified = [&](const std::vector<Sum>& sums, Index count) {
    const auto read = [&](Index column, View<double> to) {
      std::fill_n(to.data, 1000, 0);
      for (const auto& [k, weight] : sums[column]) {
        for (int i = 0; i < 1000; ++i) to(i, 0) += weight * solved.vectors[1000 * k + i];
      }
    };
    Answer result;
    result.summary =
        verify<double>(problem, lowest(count), {std::ssize(sums), read}, options, result);
    return result;
  };
  const Answer mixed = verified({{{3, 1e-9}}, {{1, 2}, {2, 1}}, {{0, -7}, {9, 1e-5}}, {{2, 1}}}, 4);
  EXPECT_TRUE(mixed.summary.certificate.complete);
  EXPECT_EQ(mixed.summary.certificate.evidence, Evidence::kProbable);
  ASSERT_EQ(mixed.pairs.size(), 4);
  EXPECT_EQ(mixed.pairs[0].column, 2);
  EXPECT_NEAR(mixed.pairs[0].value, box_values(kCube, 1)[0], mixed.pairs[0].error_estimate);
  EXPECT_TRUE(verified({{{0, 1}}, {{2, 1}, {3, 1}}}, 2).summary.certificate.complete);

  const auto refused = [&](const std::vector<Sum>& sums) {
    const Certificate certificate = verified(sums, 4).summary.certificate;
    return !certificate.complete && !certificate.shortfalls.empty();
  };
  EXPECT_TRUE(refused({{{0, 1}}, {{1, 1}}, {{2, 1}}}));
  EXPECT_TRUE(refused({{{0, 1}}, {{1, 1}}, {{2, 1}}, {{4, 1}}}));
  EXPECT_TRUE(refused({{{0, 1}}, {{1, 1}}, {{2, 1}}, {{1, 1}, {2, 3}}}));
  EXPECT_TRUE(refused({{{0, 1}, {5, 0.01}}, {{1, 1}}, {{2, 1}}, {{3, 1}}}));
  EXPECT_TRUE(
      refused({{{0, 1}}, {{1, 1}}, {{2, 1}}, {{0, 1}, {4, 1}}}));  // with the right quotient
  EXPECT_TRUE(refused({{{0, 1}}, {{1, 1}}, {{2, 1}}, {{3, 1}}, {{4, 1}}}));
}

TEST(Unfactored, RefusesWhatItCannotServe) {
  const auto a = box<double>(kBox);
  const auto refuses = [](const Problem<double>& problem, const Selection& selection,
                          const char* words) {
    EXPECT_THAT([&] { answer(problem, selection); }, ThrowsMessage<InputError>(HasSubstr(words)));
  };
  refuses(pencil(a), {.kind = Selection::Kind::kNear, .target = 3, .count = 2}, "only the ends");
  refuses(pencil(a), {.interval = {6, 6.01}}, "not at an end");
  refuses(pencil(a, shifted(a, 1, -0.1)), lowest(2), "definite");
  refuses(pencil(a), lowest(5000), "has only");
  refuses(problem_of({{"1", a}, {"-exp(lambda)", identity<double>(int(a->order))}}), lowest(1),
          "finite domain");
}

}  // namespace
}  // namespace plmr::testing
