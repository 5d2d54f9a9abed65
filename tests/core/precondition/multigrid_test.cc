#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/dense/kernels.h"
#include "core/dense/small.h"
#include "core/dense/targets.h"
#include "core/precondition/choice.h"
#include "tests/core/precondition/models.h"

namespace plmr::testing {
namespace {

using enum PreconditionerKind;

template <class Scalar>
auto multigrid(const Problem<Scalar>& problem, double shift, ConstView<Scalar> near_null = {},
               bool absolute = false) {
  Context context;
  Statistics statistics;
  return make_preconditioner<Scalar>(problem, shift, {.kind = kMultigrid, .absolute = absolute},
                                     context, statistics, nullptr, near_null);
}

// The steps in which conjugate gradients reduce r* M^-1 r by 1e-16.
template <class Scalar>
int steps(const MatrixPointer<Scalar>& matrix, ConstView<Scalar> near_null = {}) {
  const Problem<Scalar> problem = pencil(matrix);
  const auto inverse = multigrid(problem, 0, near_null);
  Context context;
  Block<Scalar> work(matrix->order, 3);
  const View<Scalar> r = work.columns(0, 1), p = work.columns(1, 1), z = work.columns(2, 1);
  const auto dot = [](View<const Scalar> left, View<const Scalar> right) {
    double result = 0;
    column_dots<Scalar>(left, right, {&result, 1});
    return result;
  };
  fill_random(1, work.view());
  double first = 0;
  double last = kInfinity;
  for (int step = 0; step < 200; ++step) {
    copy<Scalar>(r, z);
    inverse->apply(z, context);
    const double energy = dot(r, z);
    if (step == 0) first = energy;
    if (energy <= 1e-16 * first) return step;
    scale_columns<Scalar>(p, std::array{energy / std::exchange(last, energy)}, p);
    add_scaled_columns<Scalar>(z, std::array{1.0}, p);
    problem.terms()[0].action->apply(p, z);
    add_scaled_columns<Scalar>(z, std::array{-energy / dot(p, z)}, r);
  }
  return 200;
}

TEST(Multigrid, TakesFewStepsOnEveryMesh) {
  EXPECT_EQ(steps(box<double>({5, 5, 5})), 1);
  EXPECT_LE(steps(box<double>({12, 12, 12})), 14);
  EXPECT_LE(steps(box<double>({32, 32, 32})), 17);
  EXPECT_LE(steps(laplacian<double>(150, 2)), 19);
  EXPECT_LE(steps(laplacian<double>(5000, 1)), 25);
}

TEST(Multigrid, FollowsAnisotropyAndUnits) {
  EXPECT_LE(steps(box<double>({20, 20, 20}, {1, 1e-3, 1e-3})), 20);
  const auto unit = [](Index row) { return std::pow(10.0, 20 * std::sin(double(row * row))); };
  EXPECT_LE(steps(rescaled(box<double>({20, 20, 20}), unit)), 17);
}

TEST(Multigrid, TakesComplexMatricesAndTheirNearNullVectors) {
  const auto phase = [](Index row) { return std::polar(1.0, double(row * row)); };
  const auto matrix = rescaled(laplacian<Complex>(60, 2), phase);
  Block<Complex> smooth(matrix->order, 1);
  for (Index row = 0; row < matrix->order; ++row) smooth.view()(row, 0) = std::conj(phase(row));
  EXPECT_LE(steps(laplacian<Complex>(60, 2)), 18);
  EXPECT_LE(steps<Complex>(matrix, smooth.view()), 18);
  EXPECT_GT(steps(matrix), 40);
}

TEST(Multigrid, GainsFromRigidMotionsOnASolid) {
  const Truss beam = truss({40, 6, 6}, true);
  const int with_motions = steps<double>(beam.stiffness, beam.rigid_motions.view());
  EXPECT_LE(with_motions, 20);
  const int with_translations = steps(beam.stiffness);
  EXPECT_GT(with_translations, 2 * with_motions);
  EXPECT_LT(with_translations, 100);
}

TEST(Multigrid, StaysSmallOnAGraphThatIsNoMesh) {
  const auto graph = random_graph(20000, 20000);
  const Problem<double> problem = pencil(graph);
  Context context;
  EXPECT_LT(multigrid(problem, -0.01)->bytes(),
            preconditioner_bytes(problem, {.kind = kMultigrid}, context));
}

// The random test rests on this.
TEST(Multigrid, IsSymmetricAndDefiniteEvenForAnIndefiniteMatrix) {
  const Problem<double> problem = pencil(laplacian<double>(18, 2));
  const Index order = problem.order();
  Context context;
  for (const double shift : {0.0, 0.5, 3.9, 4.0, 9.0}) {
    const auto inverse = multigrid(problem, shift, {}, true);
    ASSERT_TRUE(inverse->is_positive_definite());
    Block<double> dense(order, order);
    const View<double> m = dense.view();
    for (Index at = 0; at < order * order; ++at) m(at % order, at / order) = at % (order + 1) == 0;
    inverse->apply(m, context);
    double asymmetry = 0;
    for (Index i = 0; i < order; ++i) {
      for (Index j = 0; j < i; ++j) asymmetry = std::max(asymmetry, std::abs(m(i, j) - m(j, i)));
    }
    std::vector<double> values(order);
    ASSERT_TRUE(hermitian_eigen(m, values));
    EXPECT_LT(asymmetry, 1e-13 * values.back()) << shift;
    EXPECT_GT(values.front(), -1e-13 * values.back()) << shift;
    if (shift < 1 || shift > 8) {
      EXPECT_GT(values.front(), 0.01) << shift;
    }
  }
  EXPECT_FALSE(multigrid(problem, 9.0)->is_positive_definite());
}

TEST(Multigrid, GivesSixDigitsRoughlyOnEveryInstructionSet) {
  const Problem<double> problem = pencil(box<double>({11, 12, 13}));
  const auto inverse = multigrid(problem, 0);
  Context context;
  Block<double> given(problem.order(), 11), exact(problem.order(), 11), rough(problem.order(), 11);
  fill_random(1, given.view());
  scale_columns<double>(given.columns(0, 2), std::array{1e-120, 1e120}, given.columns(0, 2));
  copy<double>(given.view(), exact.view());
  inverse->apply(exact.view(), context);
  for (const InstructionSet set : {InstructionSet::kBaseline, best_instruction_set()}) {
    instruction_set_in_use = set;
    copy<double>(given.view(), rough.view());
    inverse->apply_roughly(rough.view(), context);
    add_scaled_columns<double>(exact.view(), std::vector(11, -1.0), rough.view());
    std::vector<double> errors(11), sizes(11);
    squared_norms<double>(rough.view(), {}, errors);
    squared_norms<double>(exact.view(), {}, sizes);
    for (int k = 0; k < 11; ++k) EXPECT_LT(errors[k], 1e-11 * sizes[k]) << k;
  }
}

TEST(Multigrid, RefusesBadNearNullVectors) {
  const Problem<double> problem = pencil(laplacian<double>(4, 2));
  std::vector<double> entries(16, std::nan(""));
  const auto refuses = [&](Index rows, const char* words) {
    EXPECT_THAT(
        [&] {
          multigrid<double>(problem, 0, {entries.data(), rows, 1, rows});
        },
        ::testing::ThrowsMessage<InputError>(::testing::HasSubstr(words)));
  };
  refuses(15, "15 rows");
  refuses(16, "not finite");
}

TEST(AutomaticPreconditioner, FollowsTheProblem) {
  const auto chosen = [](const MatrixPointer<double>& matrix) {
    Context context;
    return choose_preconditioner(
        conditioning_of<double>({matrix}, std::array{1.0}, depth_of<double>({matrix}, context)));
  };
  const auto graph = random_graph(2000, 8000);
  const auto signs = [](Index row) { return std::sin(double(row * row)) < 0 ? -1.0 : 1.0; };
  EXPECT_EQ(chosen(box<double>({12, 12, 12})), kMultigrid);
  EXPECT_EQ(chosen(truss({30, 8, 8}, true).stiffness), kMultigrid);
  EXPECT_EQ(chosen(graph), kNone);
  EXPECT_EQ(chosen(rescaled(graph, [](Index row) { return row % 100 == 0 ? 30.0 : 1; })),
            kDiagonal);
  EXPECT_EQ(chosen(rescaled(box<double>({1500, 2, 2}), signs)), kIncomplete);
}

}  // namespace
}  // namespace plmr::testing
