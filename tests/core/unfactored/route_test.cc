#include "core/solve/route.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/solve/route_sample.h"
#include "core/solve/route_taker.h"
#include "tests/core/unfactored/spectra.h"

namespace plmr::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

const MatrixPointer<double>& network() {
  static const MatrixPointer<double> matrix = random_graph(70000, 280000);
  return matrix;
}

std::optional<UnfactoredRoute> route_of(const Problem<double>& problem, const Selection& selection,
                                        const Options& options = with(EvidencePolicy::kAuto)) {
  Context context;
  Statistics statistics;
  return choose_route(problem, {selection, options}, context, statistics);
}

TEST(FactorSample, ForecastsAMeshToWithinAFewTimes) {
  for (const auto& matrix : {laplacian<double>(26, 3), laplacian<double>(130, 2)}) {
    Context context;
    Statistics statistics;
    FactorSample<double> sample({matrix}, context);
    while (sample.grow()) continue;
    const FactorCost cost = pencil(matrix).analysis(context, statistics)->cost();
    EXPECT_TRUE(sample.is_typical());
    EXPECT_LT(sample.least().flops, 1.5 * cost.flops);
    EXPECT_GT(sample.likely().flops, cost.flops / 4);
    EXPECT_LT(sample.likely().flops, 6 * cost.flops);
  }
}

TEST(Route, KeepsCountsWhileTheyAreQuick) {
  EXPECT_FALSE(route_of(pencil(laplacian<double>(20, 3)), lowest(10)));
  EXPECT_FALSE(route_of(pencil(laplacian<double>(200, 2)), lowest(10)));
  // A tree grows as quickly as a network does, and has no fill.
  MatrixBuilder<double> tree(70000);
  for (int i = 1; i < 70000; ++i) tree.add(i, (i - 1) / 3, 1);
  EXPECT_FALSE(route_of(pencil(tree.build()), lowest(10)));
}

TEST(Route, LeavesCountsOnANetworkOnlyIfAllowedAndAtAnEnd) {
  const Problem<double> problem = pencil(network());
  const Answer found = answer(problem, highest(2), with(EvidencePolicy::kAuto));
  EXPECT_TRUE(found.summary.certificate.complete);
  EXPECT_EQ(found.summary.certificate.evidence, Evidence::kProbable);
  EXPECT_THAT(found.summary.certificate.notes, Contains(HasSubstr("without factorizations")));
  EXPECT_FALSE(route_of(problem, highest(2), with(EvidencePolicy::kCounts)));
  EXPECT_FALSE(route_of(problem, {.kind = Selection::Kind::kNear, .target = 5, .count = 2}));

  // Nor do threads change a bit.
  Options threaded = with(EvidencePolicy::kAuto);
  threaded.threads = 3;
  const Answer again = answer(problem, highest(2), threaded);
  ASSERT_EQ(again.pairs.size(), 2);
  for (int i = 0; i < 2; ++i) EXPECT_EQ(again.pairs[i].value, found.pairs[i].value);

  Context context;
  EXPECT_EQ(forecast(problem, highest(2), with(EvidencePolicy::kAuto), context).factorizations, 0);
}

TEST(Route, RefusesHopelessCountsWithTheWayOn) {
  const Problem<double> problem = pencil(network());
  const auto remedy = [&](const Selection& selection,
                          EvidencePolicy evidence) -> std::optional<Remedy> {
    Options options = with(evidence);
    options.memory_budget = 60'000'000;
    options.factor = FactorStorage::kMemory;
    try {
      route_of(problem, selection, options);
    } catch (const MemoryError& error) {
      return error.remedy;
    }
    return std::nullopt;
  };
  EXPECT_EQ(remedy(highest(2), EvidencePolicy::kCounts), Remedy::kProbableEvidence);
  EXPECT_EQ(
      remedy({.kind = Selection::Kind::kNear, .target = 5, .count = 2}, EvidencePolicy::kAuto),
      Remedy::kSkipCounts);
}

TEST(Route, TakesTheTestWhenCountsDoNotFit) {
  Options options = with(EvidencePolicy::kAuto);
  options.memory_budget = 20'000'000;
  options.factor = FactorStorage::kMemory;
  const Answer found = answer(pencil(box<double>({27, 26, 25})), lowest(2), options);
  EXPECT_TRUE(found.summary.certificate.complete);
  EXPECT_THAT(found.summary.certificate.notes, Contains(HasSubstr("do not fit")));
  ASSERT_EQ(found.pairs.size(), 2);
  EXPECT_NEAR(found.pairs[1].value, box_values({27, 26, 25}, 2)[1], 1e-12);
}

TEST(Route, GoesBackToCountsWhenTheMassIsSingular) {
  std::vector<double> masses(100, 1);
  masses[17] = 0;
  const Problem<double> problem = pencil(laplacian<double>(10, 2), diagonal<double>(masses));
  const Selection selection = lowest(1);
  const Options options = with(EvidencePolicy::kAuto);
  const Aids<double> aids;
  Answer found;
  std::vector<std::string> notes;
  RouteTaker<double> taker(problem, selection, options, aids, nullptr, found,
                           found.summary.statistics);
  EXPECT_FALSE(taker.if_possible(notes));
  EXPECT_THAT(notes, Contains(HasSubstr("changed to inertia counts")));
  EXPECT_TRUE(found.pairs.empty());
}

TEST(Route, NoticesAWrongGuess) {
  const Problem<double> problem = pencil(box<double>({400, 2, 2}));
  const Options options = with(EvidencePolicy::kProbable);
  UnfactoredRoute route = *route_of(problem, lowest(2), options);
  route.kind = PreconditionerKind::kNone;
  route.products = 10;
  Answer found;
  const auto run = [&] {
    return solve_unfactored<double>(problem, route, options, {}, nullptr, found,
                                    found.summary.statistics);
  };
  route.counts_seconds = 3 * route.seconds;
  EXPECT_THAT(run().why_not, HasSubstr("converged slowly"));
  EXPECT_TRUE(found.pairs.empty());

  route.counts_seconds.reset();
  const Certificate certificate = run().certificate.value();
  EXPECT_TRUE(certificate.complete);
  EXPECT_THAT(certificate.notes, Contains(HasSubstr("incomplete factorization")));
  ASSERT_EQ(found.pairs.size(), 2);
  EXPECT_NEAR(found.pairs[1].value, box_values({400, 2, 2}, 2)[1], 1e-12);
}

}  // namespace
}  // namespace plmr::testing
