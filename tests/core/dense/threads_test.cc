#include "core/dense/threads.h"

#include <gtest/gtest.h>

#include <latch>
#include <stdexcept>
#include <thread>
#include <vector>

namespace plmr {
namespace {

TEST(Team, RunsEveryTaskOfNestedLoopsOnce) {
  Context context;
  Team team(context, 4);
  std::vector<int> runs(2500);
  team.run(50, [&](Index i) { team.run(50, [&](Index j) { ++runs[50 * i + j]; }); });
  EXPECT_EQ(std::ranges::count(runs, 1), 2500);
}

TEST(Team, UsesAllItsThreadsAndPassesOnTheirExceptions) {
  Context context;
  Team team(context, 3);
  const auto caller = std::this_thread::get_id();
  for (int round = 0; round < 3; ++round) {
    std::latch together(3);
    const auto task = [&](Index) {
      together.arrive_and_wait();
      if (std::this_thread::get_id() != caller) throw std::range_error("borrowed");
    };
    EXPECT_THROW(team.run(3, task), std::range_error);
  }
}

TEST(Team, WorksAloneWhenNoProcessorIsFree) {
  struct Busy : Context {
    void run_if_free(const std::function<void()>&) override {}
  } busy;
  std::vector<std::thread::id> runners(1000);
  Team(busy, 4).run(1000, [&](Index i) { runners[i] = std::this_thread::get_id(); });
  EXPECT_EQ(std::ranges::count(runners, std::this_thread::get_id()), 1000);
}

}  // namespace
}  // namespace plmr
