#include <gtest/gtest.h>

#include "core/certify/probable/end_checker.h"
#include "tests/core/unfactored/spectra.h"

namespace plmr::testing {
namespace {

using Verdict = EndChecker<double>::Verdict;
using enum PreconditionerKind;

// A cube, whose eigenvalues are mostly triple or sixfold. `split` turns the copies into clusters.
class Cube {
 public:
  static constexpr int kPoints = 7;
  static constexpr Index kKnown = 21;

  explicit Cube(double split, PreconditionerKind kind = kNone)
      : modes_(box_modes({kPoints, kPoints, kPoints}, {1, 1 + split, 1 + 3 * split})),
        problem_(pencil(box<double>({kPoints, kPoints, kPoints}, {1, 1 + split, 1 + 3 * split}))),
        end_(problem_, 1),
        vectors_(problem_.order(), kKnown) {
    for (Index k = 0; k < kKnown; ++k) {
      for (Index row = 0; row < problem_.order(); ++row) {
        double entry = 1;
        for (Index axis = 0, rest = row; axis < 3; ++axis, rest /= kPoints) {
          entry *= std::sin(std::numbers::pi * modes_[k].waves[axis] * double(rest % kPoints + 1) /
                            (kPoints + 1)) /
                   2;
        }
        vectors_.view()(row, k) = entry;
      }
    }
    if (kind == kNone) return;
    inverse_ =
        make_preconditioner(problem_, 0, {.kind = kind, .drop_tolerance = 0.01, .absolute = true},
                            context_, statistics_);
  }

  EndPairs<double> pairs(Index count, Index withheld = kKnown) const {
    EndPairs<double> result{{}, Block<double>(problem_.order(), count), modes_[count].value};
    for (Index k = 0; k < count; ++k) {
      if (k == withheld) continue;
      copy<double>(vectors_.columns(k, 1), result.vectors.columns(result.count(), 1));
      result.values.push_back(modes_[k].value);
    }
    return result;
  }

  EndChecker<double>::Finding check(const EndPairs<double>& pairs, std::uint64_t seed = 0) {
    const EndRequest request = *EndRequest::of(lowest(pairs.count()), {});
    return EndChecker<double>(end_, request, {}, true, seed, context_, statistics_)
        .check(pairs, inverse_.get(), false, 1e4);
  }

  double part_along(Index mode, View<const double> vector) const {
    double dot = 0;
    double squares = 0;
    column_dots<double>(vectors_.columns(mode, 1), vector, {&dot, 1});
    squared_norms<double>(vector, {}, {&squares, 1});
    return dot * dot / squares;
  }

 private:
  std::vector<Mode> modes_;
  Problem<double> problem_;
  SpectrumEnd<double> end_;
  Block<double> vectors_;
  Context context_;
  Statistics statistics_;
  std::shared_ptr<const Preconditioner<double>> inverse_;
};

TEST(RandomTest, NeverPassesWithAVectorWithheld) {
  constexpr Index kWholeClusters[] = {4, 7, 10, 11, 17};
  std::mt19937 random(1);
  int trials = 0;
  for (const PreconditionerKind kind : {kNone, kDiagonal, kMultigrid, kIncomplete}) {
    for (const double split : {0.0, 1e-12, 1e-8, 1e-4}) {
      Cube cube(split, kind);
      for (const Index count : kWholeClusters) {
        ASSERT_EQ(cube.check(cube.pairs(count)).verdict, Verdict::kPassed);
        for (int repeat = 0; repeat < 26; ++repeat, ++trials) {
          // The last has no later value to give it away.
          const auto withheld = Index(random() % (count - 1));
          ASSERT_EQ(cube.check(cube.pairs(count, withheld), random()).verdict, Verdict::kMissing)
              << "trial " << trials;
        }
      }
    }
  }
  EXPECT_GE(trials, 2000);
}

TEST(RandomTest, PointsToWhatIsMissing) {
  Cube cube(0, kMultigrid);
  const auto finding = cube.check(cube.pairs(7, 2));
  ASSERT_EQ(finding.verdict, Verdict::kMissing);
  EXPECT_GT(cube.part_along(2, finding.directions.columns(0, 1)), 0.3);
}

// The worst case: the one eigenvalue under zero is so near it, and so far from the rest, that the
// residual falls to its component before any curvature is negative. The rate must then come near
// the first test's share of the probability, which is half.
TEST(RandomTest, FailsNoMoreOftenThanItSays) {
  constexpr int kTrials = 4000;
  std::vector<double> entries(50);
  for (int i = 0; i < 50; ++i) entries[i] = i == 0 ? -1e-9 : 1 + 1e-4 * i;
  const Problem<double> problem = pencil(diagonal<double>(entries));
  Context context;
  Statistics statistics;
  int first_passes = 0;
  int jobs_fooled = 0;
  for (int seed = 0; seed < kTrials; ++seed) {
    RandomTest<double> test(problem, 0.1, seed, context, statistics);
    for (int attempt = 0; attempt < 4; ++attempt) {
      if (test.run({{1, 0}}, nullptr, 100).definite != Definite::kYes) continue;
      first_passes += attempt == 0 ? 1 : 0;
      ++jobs_fooled;
      break;
    }
  }
  RecordProperty("first_passes", first_passes);
  RecordProperty("jobs_fooled", jobs_fooled);
  EXPECT_GT(first_passes, 0.03 * kTrials);
  EXPECT_LT(first_passes, 0.05 * kTrials);
  EXPECT_LT(jobs_fooled, 0.1 * kTrials);
}

TEST(RandomTest, DoesNotJudgeBelowItsRounding) {
  const auto verdict = [](double least) {
    const Problem<double> problem = pencil(diagonal<double>({least, 1, 2, 3}));
    Context context;
    Statistics statistics;
    return RandomTest<double>(problem, 1e-12, 0, context, statistics)
        .run({{1, 0}}, nullptr, 100)
        .definite;
  };
  EXPECT_EQ(verdict(1e-8), Definite::kYes);
  EXPECT_EQ(verdict(1e-14), Definite::kBlurred);
  EXPECT_EQ(verdict(-1e-8), Definite::kNo);
}

// With the exact inverse of an indefinite matrix, one step would clear the residual.
TEST(RandomTest, IgnoresAPreconditionerThatMayBeIndefinite) {
  const Problem<double> problem = pencil(laplacian<double>(10, 2));
  Context context;
  Statistics statistics;
  const auto inverse = make_preconditioner(problem, 0.3, {}, context, statistics);
  for (int seed = 0; seed < 50; ++seed) {
    RandomTest<double> test(problem, 1e-12, seed, context, statistics);
    ASSERT_EQ(test.run({{1, -0.3}}, inverse.get(), 1000).definite, Definite::kNo);
  }
}

TEST(EndChecker, RefusesSpoiltPairs) {
  Cube cube(1e-4);
  EndPairs<double> doubled = cube.pairs(4);
  copy<double>(doubled.vectors.columns(1, 1), doubled.vectors.columns(2, 1));
  doubled.values[2] = doubled.values[1];
  EXPECT_EQ(cube.check(doubled).verdict, Verdict::kInaccurate);

  EndPairs<double> shifted = cube.pairs(4);
  shifted.values[0] *= 1 + 1e-7;
  EXPECT_EQ(cube.check(shifted).verdict, Verdict::kInaccurate);

  EndPairs<double> rough = cube.pairs(4);
  rough.vectors.view()(5, 3) += 1e-6;
  EXPECT_EQ(cube.check(rough).verdict, Verdict::kInaccurate);

  EndPairs<double> broken = cube.pairs(4);
  broken.vectors.view()(5, 3) = std::nan("");
  EXPECT_EQ(cube.check(broken).verdict, Verdict::kInaccurate);
}

}  // namespace
}  // namespace plmr::testing
