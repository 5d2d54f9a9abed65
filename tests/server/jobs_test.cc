#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <random>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include "server/base/refusal.h"
#include "server/base/temporary_folder.h"
#include "server/jobs/job.h"
#include "server/jobs/warm_starts.h"

namespace plmr::server {
namespace {

Plan two_slices(Index each) {
  Plan plan;
  for (const Index first : {Index{0}, each}) {
    plan.slices.push_back(
        {.low = {}, .high = {}, .domain = {}, .first_index = first, .take = each});
  }
  plan.expected = 2 * each;
  return plan;
}

Eigenpair pair_of(Index index, double value = 0) {
  return {.index = index, .value = value, .vector = {}};
}

TEST(IndexSet, AgreesWithAPlainSet) {
  std::mt19937 random(1);
  IndexSet runs;
  std::set<Index> plain;
  for (int step = 0; step < 300; ++step) {
    const Index index = random() % 100;
    runs.insert(index);
    plain.insert(index);
    ASSERT_EQ(runs.size(), std::ssize(plain));
    for (Index probe = 0; probe <= 100; ++probe) {
      const auto next = plain.lower_bound(probe);
      ASSERT_EQ(runs.first_from(probe), next == plain.end() ? std::nullopt : std::optional(*next));
    }
  }
}

// Sweeps slices in groups of three, one upward and one downward, until it is killed at random.
// Each pair's value is the number of its run. Returns whether it got to the end.
bool run_until_killed(std::vector<v1::Event>& log, int run, std::mt19937& random) {
  Outbox outbox;
  for (const v1::Event& event : log) outbox.replay(event);
  const auto publish = [&] {
    const v1::EventBatch batch = outbox.take_batch(0);
    log.insert(log.end(), batch.events().begin(), batch.events().end());
  };
  Plan plan = outbox.begin_run(std::nullopt).value_or(two_slices(12));
  outbox.add_plan(plan);
  std::vector<Index> unconfirmed(plan.slices.size());
  while (std::ranges::any_of(plan.slices, &Slice::take)) {
    if (random() % 16 == 0) return false;
    if (random() % 3 == 0) publish();
    const std::size_t place = random() % plan.slices.size();
    Slice& rest = plan.slices[place];
    if (rest.take == 0) continue;
    const bool upward = rest.first_index < 12;
    const Index step = unconfirmed[place]++;
    outbox.add_eigenpair(pair_of(rest.first_index + (upward ? step : rest.take - 1 - step), run));
    if (unconfirmed[place] < 3) continue;
    unconfirmed[place] = 0;
    rest.take -= 3;
    rest.first_index += upward ? 3 : 0;
    outbox.add_checkpoint(static_cast<Index>(place), rest);
  }
  publish();
  return true;
}

TEST(Outbox, SendsEachPairOnceAndEachGroupFromOneRun) {
  for (int seed = 0; seed < 100; ++seed) {
    std::mt19937 random(seed);
    std::vector<v1::Event> log;
    for (int run = 1; !run_until_killed(log, run, random);) ++run;
    std::vector<double> run_of(24);
    for (const v1::Event& event : log) {
      if (!event.has_eigenpair()) continue;
      ASSERT_EQ(std::exchange(run_of.at(event.eigenpair().index()), event.eigenpair().value()), 0);
    }
    for (std::size_t index = 0; index < run_of.size(); ++index) {
      ASSERT_NE(run_of[index], 0);
      ASSERT_EQ(run_of[index], run_of[index / 3 * 3]);
    }
    ASSERT_EQ(std::ranges::count_if(log, &v1::Event::has_plan), 1);
  }
}

TEST(Outbox, WithoutAPlanStartsAgainAndRepeatsNothing) {
  Outbox first;
  first.add_eigenpair(pair_of(0));
  const v1::EventBatch before = first.take_batch(0);
  Outbox second;
  for (const v1::Event& event : before.events()) second.replay(event);
  EXPECT_FALSE(second.begin_run(std::nullopt));
  second.add_eigenpair(pair_of(0));
  second.add_eigenpair(pair_of(1));
  const v1::EventBatch after = second.take_batch(0);
  ASSERT_EQ(after.events().size(), 3);
  EXPECT_EQ(after.events(1).eigenpair().index(), 1);
  EXPECT_EQ(after.events(2).progress().found(), 2);
}

TEST(Outbox, AddsUpTheWorkOfAllRuns) {
  Outbox first;
  first.begin_run(std::nullopt);
  first.set_work({.iterations = 2});
  first.set_work({.iterations = 5});
  first.begin_run(std::nullopt);  // again, with more memory
  first.set_work({.iterations = 10});
  const v1::EventBatch before = first.take_batch(0);
  EXPECT_EQ(std::ranges::count_if(before.events(), &v1::Event::has_started), 1);
  Outbox second;
  for (const v1::Event& event : before.events()) second.replay(event);
  second.begin_run(std::nullopt);
  second.set_work({.iterations = 100});
  EXPECT_EQ(second.statistics().iterations, 115);
}

// The work of a sweep on one thread, over that of a cold one, if a warm point takes this much.
double swept_work(Index points, double warm_work) {
  WarmStarts starts(points);
  std::vector<bool> warm(points + 2);
  double total = 0;
  for (Index point = 0; point < points; ++point) {
    const double work = warm[point] ? warm_work : 1;
    starts.record(point, warm[point], work);
    warm[point + 2] = starts.choose(point + 2);
    total += work;
  }
  return total / static_cast<double>(points);
}

TEST(WarmStarts, AreUsedWhereTheyPayAndCostLittleElsewhere) {
  for (Index points = 1; points < 300; ++points) EXPECT_LT(swept_work(points, 2), 1.1) << points;
  EXPECT_LT(swept_work(100, 0.5), 0.53);
}

class StateFolderTest : public testing::Test {
 protected:
  Settings durable() const {
    Settings settings;
    settings.state_dir = folder_.path();
    return settings;
  }

  std::shared_ptr<Job> new_job() {
    auto job = std::make_shared<Job>(facilities_, facilities_.storage.new_identity("job", "", ""),
                                     v1::Job());
    job->accept({});
    return job;
  }

  TemporaryFolder folder_{std::filesystem::temp_directory_path()};
  Facilities facilities_{durable(), folder_.path()};
};

void append_pairs(EventLog& log, int count) {
  v1::EventBatch batch;
  for (int i = 0; i < count; ++i) batch.add_events()->mutable_eigenpair()->set_value(1);
  log.append(batch);
}

TEST_F(StateFolderTest, ALogCutAnywhereKeepsItsWholeBatches) {
  StoredFile file(facilities_.storage.disk(), "events");
  EventLog written(file);
  append_pairs(written, 2);
  const std::uint64_t first_end = file.size();
  append_pairs(written, 3);
  for (std::uint64_t size = file.size() - 1; size >= first_end; --size) {
    file.truncate(size);
    EventLog log(file);
    int replayed = 0;
    log.recover([&](const v1::Event&) { ++replayed; });
    ASSERT_EQ(replayed, 2);
    append_pairs(log, 3);
    EventLog::Cursor cursor;
    ASSERT_EQ(log.read(cursor).events().size(), 5);
  }
}

TEST_F(StateFolderTest, AnyChangedByteOfALogIsNoticed) {
  StoredFile file(facilities_.storage.disk(), "events");
  EventLog written(file);
  append_pairs(written, 2);
  append_pairs(written, 1);
  for (std::uint64_t offset = 0; offset < file.size(); ++offset) {
    char byte = 0;
    file.read(offset, writable_bytes_of(byte));
    file.write(offset, {bytes_of(static_cast<char>(~byte))});
    EXPECT_THROW(EventLog(file).recover([](const v1::Event&) {}), Refusal) << offset;
    file.write(offset, {bytes_of(byte)});
  }
}

TEST_F(StateFolderTest, AHugeBatchIsReadInSmallMessages) {
  StoredFile file(facilities_.storage.disk(), "events");
  EventLog log(file);
  append_pairs(log, 30000);
  EventLog::Cursor cursor = {.sequence = 10};
  for (std::uint64_t next = 11; next <= 30000;) {
    const v1::EventBatch batch = log.read(cursor);
    ASSERT_FALSE(batch.events().empty());
    ASSERT_LT(batch.ByteSizeLong(), 200'000U);
    for (const v1::Event& event : batch.events()) ASSERT_EQ(event.sequence(), next++);
  }
}

TEST_F(StateFolderTest, AQueuedJobCanFinishAndThenNeverRuns) {
  const auto job = new_job();
  EXPECT_EQ(job->describe().state(), v1::JOB_STATE_QUEUED);
  job->finish({v1::VERDICT_CANCELLED, "why"});
  EXPECT_THROW(job->begin_run(std::nullopt, {}), Cancelled);
  job->finish({v1::VERDICT_SUCCEEDED, ""});
  job->cancel();
  EventLog::Cursor cursor;
  const v1::EventBatch batch = job->read(cursor);
  ASSERT_EQ(batch.events().size(), 1);
  EXPECT_EQ(batch.events(0).outcome().message(), "why");
  EXPECT_EQ(job->describe().state(), v1::JOB_STATE_FINISHED);
}

TEST_F(StateFolderTest, ARunThatNeverUnwindsIsLeftBehind) {
  const auto job = new_job();
  job->begin_run(two_slices(2), {});
  EXPECT_EQ(job->describe().state(), v1::JOB_STATE_RUNNING);
  job->report_eigenpair(pair_of(0));
  job->cancel();
  while (job->needs_attention()) {
    job->attend();
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  job->report_eigenpair(pair_of(1));
  job->publish();
  const v1::Outcome outcome = job->describe().outcome();
  EXPECT_EQ(outcome.verdict(), v1::VERDICT_CANCELLED);
  EXPECT_EQ(outcome.certificate().found(), 1);
  EXPECT_EQ(outcome.certificate().expected(), 4);
}

TEST_F(StateFolderTest, ACertificateNeedsEveryPairDelivered) {
  const auto job = new_job();
  job->begin_run(two_slices(1), {});
  job->report_eigenpair(pair_of(0));
  Certificate certificate;
  certificate.complete = true;
  job->finish({v1::VERDICT_SUCCEEDED, ""}, &certificate);
  EXPECT_EQ(job->describe().outcome().verdict(), v1::VERDICT_SHORT);
  EXPECT_FALSE(job->describe().outcome().certificate().complete());
}

}  // namespace
}  // namespace plmr::server
