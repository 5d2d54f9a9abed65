#include "tests/core/solve/answers.h"

namespace plmr::solve_cases {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr int kSide = 8;

// Products of sines, which are the grid's eigenvectors. (1, 2) and (2, 1) share an eigenvalue.
Answer verified(const std::vector<std::array<int, 2>>& waves, const Selection& selection) {
  const Problem<double> problem(assembled(standard(grid(kSide))));
  const auto read = [&](Index column, View<double> vector) {
    for (int i = 0; i < kSide * kSide; ++i) {
      const std::array place = {i % kSide + 1, i / kSide + 1};
      vector(i, 0) = std::pow(-1e30, double(column % 3));
      for (const int axis : {0, 1}) {
        vector(i, 0) *=
            std::sin(std::numbers::pi * waves[column].at(axis) * place.at(axis) / (kSide + 1));
      }
    }
  };
  Answer answer;
  answer.summary = verify<double>(problem, selection, {std::ssize(waves), read}, {}, answer);
  return answer;
}

TEST(Verify, TakesVectorsInAnyOrderAndScaling) {
  const Answer answer = verified({{2, 2}, {1, 2}, {1, 1}, {2, 1}}, lowest(4));
  expect_certified(answer, part(grid_modes(kSide), 0, 4));
  EXPECT_EQ(answer.pairs.at(0).column, 2);
  EXPECT_EQ(answer.pairs.at(3).column, 0);
}

TEST(Verify, TakesEitherCopyWhereTheSelectionCutsADoubleEigenvalue) {
  expect_certified(verified({{1, 1}, {1, 2}}, lowest(2)), part(grid_modes(kSide), 0, 2));
  expect_certified(verified({{1, 1}, {2, 1}}, lowest(2)), part(grid_modes(kSide), 0, 2));
}

TEST(Verify, NamesTheStretchWithAMissedOrRepeatedCopy) {
  for (const std::array<int, 2> instead : {std::array{1, 2}, std::array{3, 1}}) {
    const Certificate certificate =
        verified({{1, 1}, {1, 2}, instead, {2, 2}}, lowest(4)).summary.certificate;
    EXPECT_FALSE(certificate.complete);
    ASSERT_EQ(certificate.shortfalls.size(), 1);
    const Shortfall& shortfall = certificate.shortfalls[0];
    EXPECT_EQ(shortfall.expected - shortfall.found, 1);
    EXPECT_LT(shortfall.interval.low, grid_modes(kSide)[1]);
    EXPECT_GT(shortfall.interval.high, grid_modes(kSide)[1]);
  }
}

TEST(Verify, RefusesAZeroVectorByItsNumber) {
  EXPECT_THAT(
      [] {
        verified({{1, 1}, {0, 1}}, lowest(2));
      },
      testing::ThrowsMessage<InputError>(HasSubstr("vector 2 is zero")));
}

class Plans : public testing::Test {
 protected:
  Problem<double> problem{assembled(standard(chain(300)))};
  Answer answer;
  Statistics statistics;
  Plan whole = plan(problem, between(0, 1.1), {}, 3, answer, statistics);

  Certificate solve_part(const Problem<double>& on, const Plan& part) {
    answer.plan = part;
    return solve(on, part, {.vectors = true}, answer).certificate;
  }
};

TEST_F(Plans, AreTiedToTheirProblem) {
  const Problem<double> other(assembled(standard(chain(300, 1.6, -0.8))));
  EXPECT_THAT([&] { solve_part(other, whole); },
              testing::ThrowsMessage<InputError>(HasSubstr("another problem")));
  whole.fingerprint = 0;
  EXPECT_THAT(solve_part(other, whole).reasons, Contains(HasSubstr("not this problem's")));
}

TEST_F(Plans, MayNotOverlap) {
  whole.slices[1] = whole.slices[0];
  EXPECT_THROW(solve_part(problem, whole), InputError);
}

TEST_F(Plans, AreSolvedInPartsWithOrthogonalVectorsAndMerged) {
  std::vector<Certificate> parts;
  for (const Slice& slice : whole.slices) {
    Plan part = whole;
    part.slices = {slice};
    parts.push_back(solve_part(problem, part));
  }
  answer.summary.certificate = merge(whole, parts);
  expect_certified(answer, inside(modes(300), 0, 1.1));
  expect_orthonormal(answer, 300);
  parts.pop_back();
  EXPECT_FALSE(merge(whole, parts).complete);
  EXPECT_TRUE(merge(whole, parts, whole.slices.back().take).complete);
}

TEST(Bins, PutEachEigenvalueInOneBinEvenOnAnEdge) {
  const Problem<double> problem(assembled(standard(reflected({0, 1, 1, 1.5, 2, 3, 3, 4}))));
  Context context;
  Statistics statistics;
  Certificate certificate;
  EXPECT_THAT(count_bins(problem, Values{0, 1, 2, 3}, {}, context, statistics, certificate),
              testing::ElementsAre(1, 3, 3));
  EXPECT_TRUE(certificate.complete);
}

}  // namespace
}  // namespace plmr::solve_cases
