#include <gtest/gtest.h>
#include <sys/resource.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <future>
#include <optional>
#include <sstream>
#include <thread>

#include "server/base/failure.h"
#include "server/base/machine.h"
#include "server/base/temporary_folder.h"
#include "server/base/text.h"
#include "server/engine/memory_budget.h"
#include "server/engine/shared_context.h"
#include "server/rpc/address.h"
#include "server/rpc/tokens.h"

namespace plmr::server {
namespace {

using Lease = MemoryBudget::Lease;
using Resident = MemoryBudget::Resident;

const std::atomic<bool> never_stop = false;
const std::atomic<bool> stop_at_once = true;

// Uses the resident once. Returns whether it had to be built.
bool use(MemoryBudget& budget, Resident& resident, std::size_t bytes) {
  const Lease lease(budget, 0, {&resident}, "it", never_stop);
  bool built = false;
  resident.get(
      [&] {
        built = true;
        resident.resize(bytes);
        return std::make_shared<int>();
      },
      never_stop);
  return built;
}

TEST(MemoryBudget, EvictsTheLeastRecentlyUsed) {
  MemoryBudget budget(100);
  Resident first(budget, 40);
  Resident second(budget, 40);
  Resident third(budget, 40);
  use(budget, first, 40);
  use(budget, second, 40);
  EXPECT_FALSE(use(budget, first, 40));
  use(budget, third, 40);
  EXPECT_EQ(budget.used(), 80U);
  EXPECT_FALSE(use(budget, first, 40));
  EXPECT_TRUE(use(budget, second, 40));
}

TEST(MemoryBudget, EvictsWhatDependsOnTheEvicted) {
  MemoryBudget budget(100);
  Resident parent(budget, 40);
  Resident child(budget, 0, true, &parent);
  use(budget, parent, 40);
  auto content = std::make_shared<int>();
  {
    const Lease both(budget, 0, {&parent, &child}, "it", never_stop);
    child.get([&] { return content; }, never_stop);
    child.resize(20);
  }
  EXPECT_EQ(content.use_count(), 2);
  const Lease lease(budget, 50, {}, "it", never_stop);
  EXPECT_EQ(content.use_count(), 1);
  EXPECT_EQ(budget.used(), 50U);
}

TEST(MemoryBudget, RefusesOnlyWhatCanNeverFit) {
  MemoryBudget budget(100);
  Resident fixed(budget, 30, /*evictable=*/false);
  use(budget, fixed, 30);
  EXPECT_THROW(Lease(budget, 101, {}, "it", never_stop), MemoryError);
  EXPECT_THROW(Lease(budget, 71, {}, "it", never_stop), MemoryError);
  const Lease held(budget, 60, {}, "it", never_stop);
  EXPECT_THROW(Lease(budget, 11, {}, "it", stop_at_once), Cancelled);
}

TEST(MemoryBudget, LetsOnlySmallLeasesPassOneThatWaits) {
  MemoryBudget budget(100);
  std::optional<Lease> held(std::in_place, budget, 60, std::vector<Resident*>(), "it", never_stop);
  auto large = std::async(std::launch::async, [&] { Lease(budget, 90, {}, "it", never_stop); });
  const auto granted = [&](std::size_t bytes) {
    try {
      const Lease lease(budget, bytes, {}, "it", stop_at_once);
      return true;
    } catch (const Cancelled&) {
      return false;
    }
  };
  while (granted(30)) std::this_thread::yield();
  EXPECT_TRUE(granted(5));
  held.reset();
  large.get();
  EXPECT_EQ(budget.used(), 0U);
}

TEST(Processors, AComputationThatOnlyPollsLetsOthersRun) {
  Processors processors(1);
  std::atomic<bool> stop = false;
  std::promise<void> running;
  auto endless = std::async(std::launch::async, [&] {
    SharedContext context(processors, "a", stop);
    context.compute([&] {
      running.set_value();
      while (true) context.poll();
    });
  });
  running.get_future().wait();
  SharedContext(processors, "a", never_stop).compute([&] { stop = true; });
  EXPECT_THROW(endless.get(), Cancelled);
}

TEST(Processors, AHolderBlockedOnAWaiterLosesItsTurn) {
  Processors processors(1);
  std::promise<void> running;
  std::promise<int> from_waiter;
  int received = 0;
  auto blocked = std::async(std::launch::async, [&] {
    SharedContext(processors, "a", never_stop).compute([&] {
      running.set_value();
      received = from_waiter.get_future().get();
    });
  });
  running.get_future().wait();
  SharedContext(processors, "b", never_stop).compute([&] { from_waiter.set_value(7); });
  blocked.get();
  EXPECT_EQ(received, 7);
}

TEST(Processors, ParallelTasksAllRunAndAFailureComesBack) {
  Processors processors(3);
  SharedContext context(processors, "a", never_stop);
  std::atomic<Index> sum = 0;
  context.compute([&] { context.run_parallel(100, 8, [&](Index i) { sum += i; }); });
  EXPECT_EQ(sum, 4950);
  const auto fail = [](Index i) {
    if (i == 5) throw InputError("five");
  };
  EXPECT_THROW(context.compute([&] { context.run_parallel(100, 8, fail); }), InputError);
}

TEST(Processors, ALoopBorrowsOnlyIdleProcessors) {
  Processors processors(2);
  SharedContext context(processors, "a", never_stop);
  const auto can_borrow = [&] {
    bool ran = false;
    std::thread([&] { context.run_if_free([&] { ran = true; }); }).join();
    return ran;
  };
  context.compute([&] {
    EXPECT_TRUE(can_borrow());
    std::thread([&] {
      SharedContext other(processors, "b", never_stop);
      other.compute([&] {
        EXPECT_FALSE(can_borrow());
        other.run_idle([&] { EXPECT_TRUE(can_borrow()); });
        EXPECT_FALSE(can_borrow());
      });
    }).join();
  });
}

TEST(Failure, NamesTheLimitThatWasReached) {
  const std::system_error no_thread(EAGAIN, std::generic_category());
  EXPECT_NE(explain(no_thread).find("out of threads"), std::string::npos);
  EXPECT_FALSE(explain_exhaustion(std::system_error(ENOENT, std::generic_category())));
  rlimit before = {};
  ASSERT_EQ(getrlimit(RLIMIT_AS, &before), 0);
  const rlimit limited = {std::min(before.rlim_cur, rlim_t{1} << 50), before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &limited), 0);
  EXPECT_NE(explain(std::bad_alloc()).find("out of address space"), std::string::npos);
  setrlimit(RLIMIT_AS, &before);
}

TEST(Machine, ReadsTheTightestCgroupLimits) {
  const TemporaryFolder root(std::filesystem::temp_directory_path());
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root.path() / name).parent_path());
    std::ofstream(root.path() / name) << text;
  };
  write("proc/self/cgroup", "0::/outer/inner\n");
  write("sys/fs/cgroup/outer/memory.max", "5000000\n");
  write("sys/fs/cgroup/outer/inner/memory.max", "max\n");
  write("sys/fs/cgroup/outer/inner/cpu.max", "50000 100000\n");
  EXPECT_EQ(usable_memory(root.path()), 5000000U);
  EXPECT_EQ(usable_processors(root.path()), 1);
  write("sys/fs/cgroup/outer/inner/memory.high", "4000000\n");
  EXPECT_EQ(usable_memory(root.path()), 4000000U);
  write("proc/self/cgroup", "3:cpu,cpuacct:/\n2:memory:/old\n");
  write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "7000000\n");
  EXPECT_EQ(usable_memory(root.path()), 7000000U);
}

TEST(Address, KnowsWhatOnlyThisMachineCanReach) {
  for (const char* text : {"127.0.0.1:1", "127.8.0.1:1", "localhost:1", "[::1]:1", "unix:/a"}) {
    EXPECT_TRUE(Address(text).is_local()) << text;
  }
  for (const char* text : {":1", "0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1"}) {
    EXPECT_FALSE(Address(text).is_local()) << text;
  }
  for (const char* text : {"", "7400", "host:", "host:x", "host:65536", "::1:1", "unix:"}) {
    EXPECT_THROW(Address{text}, InputError) << text;
  }
}

TEST(Tokens, NameTheirOwners) {
  std::istringstream file(
      "\xEF\xBB\xBF# comment\r\nfirst  one\r\n\ntwo\nchief three administrator\n");
  const Tokens tokens(file, "tokens");
  EXPECT_EQ(tokens.user_of("one").value_or(User()).name, "first");
  EXPECT_FALSE(tokens.user_of("one").value_or(User()).administrator);
  EXPECT_TRUE(tokens.user_of("three").value_or(User()).administrator);
  EXPECT_EQ(tokens.user_of("two").value_or(User()).name,
            "token-3fc4ccfe745870e2");  // sha256sum of "two"
  for (const char* wrong : {"", "first", "on", "one ", "administrator"}) {
    EXPECT_FALSE(tokens.user_of(wrong));
  }
  for (const char* text : {"", "a x\nb x", "a x\na y", "a b c", "a administrator"}) {
    std::istringstream bad(text);
    EXPECT_THROW(Tokens(bad, "tokens"), InputError) << text;
  }
}

TEST(Text, IsMadeSafeForMessagesAndLogs) {
  EXPECT_EQ(well_formed("λ\xCE|\xC0\x80|\xED\xA0\x80"), "λ?|??|???");
  EXPECT_EQ(well_formed("λλλ", 3), "λλ...");
  EXPECT_EQ(quote("λ\"\\\n\xC2\x9B"), R"("λ\"\\\u000a\u009b")");
  EXPECT_EQ(size_text(1023), "1023 B");
  EXPECT_EQ(size_text(3 << 29), "1.5 GiB");
}

}  // namespace
}  // namespace plmr::server
