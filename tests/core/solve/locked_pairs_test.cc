#include "core/solve/locked_pairs.h"

#include <gtest/gtest.h>

#include <initializer_list>
#include <utility>

namespace plmr {
namespace {

LockedPairs<double> after_retiring(std::initializer_list<std::pair<double, double>> pairs) {
  LockedPairs<double> locked;
  for (const auto& [value, slope] : pairs) {
    locked.coordinates().resize(1, 0);
    locked.insert({value, slope, {}, {}}, Matrix<double>::Ones(1, 1));
    locked.retire(1);
  }
  return locked;
}

// A vector's length is one over the root of its slope.
TEST(LockedPairs, ALongerRetiredVectorCountsAsNearer) {
  const LockedPairs<double> locked = after_retiring({{0, -1}, {50, -100}, {90, -1e4}});
  EXPECT_DOUBLE_EQ(locked.distance_to_retired(100, -1e4), 100.0 / 100);
  EXPECT_DOUBLE_EQ(locked.distance_to_retired(52, -1e4), 2.0 / 10);
  EXPECT_EQ(locked.distance_to_retired(100, -1), kInfinity);
}

TEST(LockedPairs, RetiredVectorsOfLikeLengthCountAsTheLongestAtTheNearestValue) {
  const LockedPairs<double> locked = after_retiring({{0, 1}, {10, 1.5}});
  EXPECT_DOUBLE_EQ(locked.distance_to_retired(30, 100), 20.0 / 10);
}

TEST(LockedPairs, LengthsDoNotOutliveTheirMetric) {
  LockedPairs<double> locked = after_retiring({{0, 1}});
  locked.rebase(Matrix<double>(1, 0));
  EXPECT_EQ(locked.distance_to_retired(1, 1e6), kInfinity);
}

}  // namespace
}  // namespace plmr
