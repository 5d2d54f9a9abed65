// The parts of an iteration, each on its own.
#include "core/extract/projected_problem.h"
#include "core/subspace/krylov_basis.h"
#include "core/subspace/linearization.h"
#include "core/sweep/repair_policy.h"
#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

constexpr int kOrder = 12;

Matrix<double> random_columns(Index count, std::uint64_t seed = 1) {
  Matrix<double> columns(kOrder, count);
  fill_random(seed, view(columns));
  return columns;
}

Matrix<double> image_of(const Operator<double>& action, const Matrix<double>& columns) {
  Matrix<double> image(columns.rows(), columns.cols());
  action.apply(view(columns), view(image));
  return image;
}

class Space : public testing::Test {
 protected:
  // Each mode m of the chain gives the root of m - lambda - lambda^2 / 4 above zero.
  Problem<double> problem{assembled({{"1", chain(kOrder)}, {"-lambda - lambda^2/4", eye(kOrder)}})};
  Statistics statistics;
  SearchSpace<double> space{problem, 1, statistics};

  void SetUp() override { space.reset({}); }

  Matrix<double> basis() const {
    Matrix<double> columns(kOrder, space.dimension());
    space.combine(Matrix<double>::Identity(space.dimension(), space.dimension()), view(columns));
    return columns;
  }

  void expect_consistent() const {
    const Matrix<double> columns = basis();
    EXPECT_TRUE(adjoint_product(columns, columns).isIdentity(1e-13));
    const Matrix<double> projected =
        adjoint_product(columns, image_of(*problem.terms()[0].action, columns));
    EXPECT_TRUE(space.projections()[0].isApprox(projected, 1e-12));
  }
};

TEST_F(Space, KeepsItsBasisOrthonormalAndItsProjectionsTrue) {
  EXPECT_EQ(space.absorb(view(random_columns(4)), true), 4);
  EXPECT_EQ(space.absorb(view(random_columns(3, 2)), false), 3);
  expect_consistent();
  const Matrix<double> kept = basis().leftCols(5);
  space.restrict_to(Matrix<double>::Identity(7, 5));
  EXPECT_TRUE(basis().isApprox(kept, 1e-13));
  expect_consistent();
}

TEST_F(Space, NeverOutgrowsTheProblem) {
  EXPECT_EQ(space.absorb(view(random_columns(10)), true), 10);
  EXPECT_EQ(space.absorb(view(random_columns(5, 2)), true), 2);
  expect_consistent();
}

TEST_F(Space, ThatIsWholeProjectsToTheTrueEigenvaluesWithoutTheLockedOnes) {
  space.absorb(view(random_columns(kOrder)), true);
  const OrientedProblem<double> oriented(problem, 1);
  const Bounds bounds = {-1, true, {-1, 10}};
  ProjectedProblem<double> projected(oriented, space, bounds);
  const Values roots =
      mapped(modes(kOrder), [](double mode) { return Values{2 * std::sqrt(1 + mode) - 2}; });
  const auto nearest_pair = [&](double point) {
    const Values& estimates = projected.estimates();
    const auto distance = [&](double value) { return std::abs(value - point); };
    const Index place = std::ranges::min_element(estimates, {}, distance) - estimates.begin();
    return projected.solve({&place, 1}, 1).at(0);
  };
  projected.linearize(1, Matrix<double>(kOrder, 0), {});
  const RitzPair<double> first = nearest_pair(roots[0]);
  EXPECT_NEAR(first.value, roots[0], 1e-12);
  projected.linearize(1, first.coordinates, {&first.value, 1});
  EXPECT_NEAR(nearest_pair(roots[0]).value, roots[1], 1e-12);
}

TEST(KrylovBasis, IsOrthonormalInTheMassAndReturnsCoordinates) {
  const Problem<double> problem(assembled(pencil(eye(kOrder), chain(kOrder, 4, 1))));
  Context context;
  Statistics statistics;
  Census<double> census(problem, {}, context, statistics);
  const auto form = Linearization<double>::of(-1, {-kInfinity, kInfinity}, census).value();
  KrylovBasis<double> basis(form.inner_product(), 0, statistics);
  for (const Index seed : {1, 2, 3}) {
    const Matrix<double> block = random_columns(5, seed);
    copy<double>(view(block), basis.incoming(5));
    const Matrix<double> coordinates = basis.absorb(5, 0);
    ASSERT_EQ(basis.size(), std::min<Index>(5 * seed, kOrder));
    Matrix<double> columns(kOrder, basis.size());
    copy<double>(basis.columns(0, basis.size()), view(columns));
    EXPECT_TRUE(product(columns, coordinates).isApprox(block, 1e-13));
    EXPECT_TRUE(
        adjoint_product(columns, image_of(*problem.terms()[1].action, columns)).isIdentity(1e-13));
  }
}

TEST(RepairPolicy, TriesEveryRemedyAndThenEnds) {
  const auto anything = [](const Effort&) { return true; };
  int halvings = 0;
  int refinements = 0;
  int stalls = 1;
  for (; const auto repair = choose_repair(stalls, {}, {}, anything); ++stalls) {
    halvings += repair->halve_stretch ? 1 : 0;
    refinements += repair->effort.refine ? 1 : 0;
    EXPECT_EQ(repair->effort.depth_factor, 1);
    ASSERT_LT(stalls, 20);
  }
  EXPECT_GT(halvings, 0);
  EXPECT_GT(refinements, 0);
}

TEST(RepairPolicy, DeepensAnInexactIterationWithinTheMemoryAndNotForGood) {
  Settings inexact;
  inexact.exact = false;
  const auto fits = [](const Effort& effort) { return effort.depth_factor <= 4 && !effort.refine; };
  Effort effort;
  for (int stalls = 1; stalls <= 5; ++stalls) {
    effort = choose_repair(stalls, inexact, effort, fits).value().effort;
    EXPECT_EQ(effort, Effort{.depth_factor = std::min(1 << stalls, 4)});
  }
  EXPECT_EQ(relaxed(relaxed(effort)), Effort{});
}

}  // namespace
}  // namespace plmr::solve_cases
