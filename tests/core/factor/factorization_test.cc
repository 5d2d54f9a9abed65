#include "core/factor/factorization.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <filesystem>
#include <numbers>
#include <random>

#include "core/dense/kernels.h"
#include "core/dense/targets.h"
#include "core/sparse/compensated.h"
#include "tests/core/factor/shifted.h"

namespace plmr::testing {
namespace {

// The adjacency matrix in which each of the hubs is joined to all the leaves. Its eigenvalues are
// zero and plus or minus sqrt(hubs leaves).
template <class Scalar>
MatrixPointer<Scalar> hubs_and_leaves(int hubs, int leaves) {
  MatrixBuilder<Scalar> builder(hubs + leaves);
  for (int hub = 0; hub < hubs; ++hub) {
    for (int leaf = 0; leaf < leaves; ++leaf) builder.add(hubs + leaf, hub, 1);
  }
  return builder.build();
}

struct DiskContext : Context {
  DiskContext() { offered.scratch = ::testing::TempDir(); }
  const FactorSite& site() override { return offered; }
  std::shared_ptr<void> claim_disk(std::uint64_t bytes) override {
    if (claimed + bytes > limit) throw MemoryError("no disk");
    claimed += bytes;
    return {nullptr, [this, bytes](void*) { claimed -= bytes; }};
  }

  FactorSite offered;
  std::atomic<std::size_t> claimed = 0;
  std::size_t limit = SIZE_MAX;
};

constexpr Precision kPrecisions[] = {Precision::kSingle, Precision::kDouble, Precision::kExtended};

template <class Scalar>
class FactorizationTest : public ::testing::Test {
 protected:
  ~FactorizationTest() override { instruction_set_in_use = best_instruction_set(); }
};

using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(FactorizationTest, Scalars);

TYPED_TEST(FactorizationTest, CountsAndSolvesInEveryPrecisionOnEveryInstructionSet) {
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    instruction_set_in_use = static_cast<InstructionSet>(set);
    const int points = set == 0 ? 10 : 15;
    Shifted<TypeParam> grid(laplacian<TypeParam>(points, 3));
    for (const Precision precision : kPrecisions) {
      for (const double shift : {0.4, 3.3, 6.0001}) {
        SCOPED_TRACE(::testing::Message()
                     << set << ' ' << static_cast<int>(precision) << ' ' << shift);
        const auto& factors = grid.factor(shift, {.coefficients = {}, .precision = precision});
        EXPECT_EQ(factors.trustworthy(), precision != Precision::kSingle);
        if (precision != Precision::kSingle) {
          EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(shift, points, 3));
        }
        const double bounds[] = {5e-3, 1e-11, 2e-15};
        EXPECT_LT(grid.backward_error(shift < 1 ? 19 : 3), bounds[static_cast<int>(precision)]);
      }
    }
  }
}

// The square of a string's matrix: its lowest eigenvalue is under the rounding of its entries.
TYPED_TEST(FactorizationTest, ExtendedBracketsAnEigenvalueBelowRounding) {
  constexpr int kOrder = 30000;
  HermitianMatrix<TypeParam> beam = *toeplitz<TypeParam>(kOrder, {6, -4, 1});
  beam.values.front() = beam.values.back() = 5;
  Shifted<TypeParam> shifted(std::make_shared<HermitianMatrix<TypeParam>>(beam));
  const double lowest = std::pow(2 * std::sin(std::numbers::pi / 2 / (kOrder + 1)), 4);
  ASSERT_LT(lowest, kEpsilon);
  for (const int below : {0, 1}) {
    const auto& factors = shifted.factor(lowest * (below == 0 ? 1 - 1e-9 : 1 + 1e-9),
                                         {.coefficients = {}, .precision = Precision::kExtended});
    EXPECT_TRUE(factors.trustworthy());
    EXPECT_EQ(factors.inertia().negative, below);
  }
}

// With eleven points, 2 - 2 cos(pi / 3) is one, so 3 is an eigenvalue of the cube.
TYPED_TEST(FactorizationTest, ExtendedSeesTheLowWordOfAShift) {
  Shifted<TypeParam> grid(laplacian<TypeParam>(11, 3));
  for (const double side : {-1, 1}) {
    const auto& factors =
        grid.factor(3, {.coefficients = {}, .precision = Precision::kExtended}, side * 1e-24);
    EXPECT_TRUE(factors.trustworthy());
    EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(3 + side * 1e-9, 11, 3));
  }
  EXPECT_GT(grid_eigenvalues_below(3 + 1e-9, 11, 3), grid_eigenvalues_below(3 - 1e-9, 11, 3));
}

TYPED_TEST(FactorizationTest, ExtendedSolvesExactlyWhereDoubleLosesEveryDigit) {
  Shifted<TypeParam> beam(toeplitz<TypeParam>(40000, {6, -4, 1}));
  std::vector<TypeParam> x(40000);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = static_cast<double>(1 + i * i % 7);
  std::vector<TypeParam> sides(x.size());
  std::vector<TypeParam> low(x.size());
  multiply_compensated<TypeParam>(beam.matrix(), beam.view(x), beam.view(sides), beam.view(low));
  beam.factor(0, {.coefficients = {}, .precision = Precision::kExtended});
  const std::vector<TypeParam> found = beam.solve(sides);
  double error = 0;
  for (std::size_t i = 0; i < x.size(); ++i) error = std::max(error, std::abs(found[i] - x[i]));
  EXPECT_LT(error, 1e-13);
}

TYPED_TEST(FactorizationTest, ThreadsAgreeWithOneAndRepeatTheirBits) {
  Shifted<TypeParam> grid(laplacian<TypeParam>(20, 3));
  for (const double shift : {1.1, 6.0001}) {
    const double growth = grid.factor(shift).growth();
    for (const int threads : {2, 5}) {
      const auto& factors = grid.factor(shift, {.coefficients = {}, .threads = threads});
      EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(shift, 20, 3));
      EXPECT_EQ(factors.growth(), growth);
      EXPECT_LT(grid.backward_error(9), 1e-10);
      const auto first = grid.solve(grid.random_block(3));
      grid.factor(shift, {.coefficients = {}, .threads = threads});
      EXPECT_EQ(grid.solve(grid.random_block(3)), first);
    }
  }
}

TYPED_TEST(FactorizationTest, AddsADiagonal) {
  for (const int dimensions : {1, 2}) {
    Shifted<TypeParam> grid(laplacian<TypeParam>(100, dimensions));
    const std::vector<double> diagonal(grid.matrix().order, -0.5);
    const auto& factors = grid.factor(0.2, {.coefficients = {}, .diagonal = diagonal});
    EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(0.7, 100, dimensions));
  }
}

TYPED_TEST(FactorizationTest, CountKeepsNoFactor) {
  Shifted<TypeParam> grid(laplacian<TypeParam>(150, 2));
  FactorRequest count = {.coefficients = {}, .keep_factor = false};
  count.most_bytes = grid.cost(count).peak_bytes;
  EXPECT_LT(count.most_bytes, grid.cost({}).peak_bytes / 2);
  const auto& factors = grid.factor(0.01, count);
  EXPECT_EQ(factors.inertia().negative, grid_eigenvalues_below(0.01, 150, 2));
  EXPECT_FALSE(factors.can_solve());
  EXPECT_EQ(factors.bytes(), 0);
}

TYPED_TEST(FactorizationTest, ForecastSufficesUnlessPivotsAreDelayed) {
  Shifted<TypeParam> grid(laplacian<TypeParam>(16, 3));
  for (const Precision precision : kPrecisions) {
    for (const int threads : {1, 3}) {
      FactorRequest request = {.coefficients = {}, .precision = precision, .threads = threads};
      request.most_bytes = grid.cost(request).peak_bytes;
      EXPECT_EQ(grid.factor(-1, request).inertia().positive, 16 * 16 * 16);
      if (threads == 1) {
        EXPECT_THROW(grid.factor(6.0001, request), MemoryError);
      }
      request.most_bytes /= 3;
      EXPECT_THROW(grid.factor(-1, request), MemoryError);
    }
  }
}

TYPED_TEST(FactorizationTest, HubsMakeNoDenseFront) {
  constexpr int kLeaves = 6000;
  for (const int hubs : {1, 5}) {
    Shifted<TypeParam> star(hubs_and_leaves<TypeParam>(hubs, kLeaves));
    for (const Precision precision : {Precision::kDouble, Precision::kExtended}) {
      FactorRequest request = {.coefficients = {}, .precision = precision, .threads = hubs};
      request.most_bytes = 24 << 20;  // a dense front would take 288 MB or more
      for (const double shift : {-1e-7, 1e-7}) {
        const auto& factors = star.factor(shift, request);
        EXPECT_TRUE(factors.trustworthy());
        EXPECT_EQ(factors.inertia().negative, shift < 0 ? 1 : hubs + kLeaves - 1);
        EXPECT_LT(star.backward_error(2), 1e-11);
      }
      EXPECT_GE(star.factor(0, request).inertia().zero, kLeaves - hubs);
    }
  }
}

// [0 B*; B 0] with B of full column rank has as many positive as negative eigenvalues, and zeros.
TYPED_TEST(FactorizationTest, UnevenBipartiteGraphStaysSparse) {
  constexpr int kHubs = 60;
  constexpr int kLeaves = 9000;
  MatrixBuilder<TypeParam> builder(kHubs + kLeaves);
  std::mt19937 random(1);
  for (int leaf = 0; leaf < kLeaves; ++leaf) {
    for (int link = 0; link <= leaf % 3; ++link) {
      builder.add(kHubs + leaf, static_cast<int>(random() % kHubs),
                  1 + static_cast<double>(random() % 8) / 4);
    }
  }
  Shifted<TypeParam> graph(builder.build());
  const auto& factors = graph.factor(1e-6, {.coefficients = {}, .most_bytes = 60 << 20});
  EXPECT_TRUE(factors.trustworthy());
  EXPECT_EQ(factors.inertia().positive, kHubs);
  EXPECT_LT(graph.backward_error(2), 1e-11);
}

TYPED_TEST(FactorizationTest, DiskGivesTheSameBitsAndClaimsItsSpace) {
  const auto matrix = laplacian<TypeParam>(22, 3);
  DiskContext site;
  Shifted<TypeParam> in_memory(matrix);
  for (const int threads : {1, 2}) {
    const FactorRequest request = {.coefficients = {}, .threads = threads};
    Shifted<TypeParam> on_disk(matrix, FactorStorage::kDisk, &site);
    EXPECT_LT(on_disk.factor(2.2, request).bytes(), in_memory.factor(2.2, request).bytes() / 4);
    EXPECT_GE(site.claimed, on_disk.cost(request).disk_bytes);
    EXPECT_EQ(on_disk.solve(on_disk.random_block(36)), in_memory.solve(in_memory.random_block(36)));
  }
  EXPECT_EQ(site.claimed, 0);
}

TEST(FactorOnDisk, IsTakenWhenMemoryIsShortAndRefusedWithoutSpace) {
  const auto matrix = laplacian<double>(32, 3);
  DiskContext site;
  Shifted<double> grid(matrix, FactorStorage::kAuto, &site);
  FactorRequest request;
  EXPECT_EQ(grid.cost(request).disk_bytes, 0);
  request.most_bytes = grid.cost(request).peak_bytes - 1;
  EXPECT_GT(grid.cost(request).disk_bytes, 0);
  EXPECT_EQ(grid.factor(0.3, request).inertia().negative, grid_eigenvalues_below(0.3, 32, 3));
  EXPECT_LT(grid.backward_error(1), 1e-11);

  const auto small = laplacian<double>(6, 3);
  site.limit = site.claimed;
  EXPECT_THROW(Shifted<double>(small, FactorStorage::kDisk, &site).factor(1), MemoryError);
  site.offered.scratch /= "no such folder";
  EXPECT_THROW(Shifted<double>(small, FactorStorage::kDisk, &site).factor(1), InputError);
}

}  // namespace
}  // namespace plmr::testing
