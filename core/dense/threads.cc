#include "core/dense/threads.h"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace plmr {
namespace {

// Waking a thread takes about this long, so one that expects work soon stays awake.
constexpr std::chrono::microseconds kSpinTime{100};

// A thread without work ends after this long, which frees its work arrays.
constexpr std::chrono::seconds kIdleTime{1};

thread_local Team* kernel_team = nullptr;

template <class Condition>
bool spin_until(const Condition& condition) {
  const auto deadline = std::chrono::steady_clock::now() + kSpinTime;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
#ifdef __SSE2__
    __builtin_ia32_pause();
#endif
  }
  return true;
}

struct Loop {
  void drain() {
    try {
      for (Index i = next++; i < count; i = next++) task(i);
    } catch (...) {
      next = count;
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }

  Index count;
  const std::function<void(Index)>& task;
  Context& context;
  std::atomic<int>& idle_in_team;
  std::atomic<Index> next = 0;
  std::atomic<int> borrowed = 0;  // threads at work here, beside the caller
  std::atomic<bool> failed = false;
  std::exception_ptr failure = nullptr;
};

// The process's threads for borrowing. Starting one for each loop would cost more than many loops.
class Pool {
 public:
  // Never destroyed, as its threads may outlive main(). The child of a fork has none of them.
  static Pool& instance() {
    static Pool* pool = [] {
      pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
      return new Pool;
    }();
    return *pool;
  }

  void invite(Loop& loop, int threads) {
    const std::lock_guard lock(mutex_);
    invitations_.insert(invitations_.end(), threads, &loop);
    open_ = std::ssize(invitations_);
    try {
      for (; free_ < open_; ++free_) std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
    }
    for (int i = 0; i < threads; ++i) invited_.notify_one();
  }

  // Returns the number of invitations that no thread took.
  int withdraw(Loop& loop) {
    const std::lock_guard lock(mutex_);
    const auto unused = static_cast<int>(std::erase(invitations_, &loop));
    open_ = std::ssize(invitations_);
    return unused;
  }

  void wait_for(const Loop& loop) {
    std::unique_lock lock(mutex_);
    left_.wait(lock, [&] { return loop.borrowed == 0; });
  }

 private:
  void serve() {
    while (Loop* const loop = take_invitation()) {
      loop->context.run_if_free([loop] { loop->drain(); });
      ++loop->idle_in_team;
      const std::lock_guard lock(mutex_);
      ++free_;
      if (--loop->borrowed == 0) left_.notify_all();
    }
  }

  // Null if none comes.
  Loop* take_invitation() {
    spin_until([&] { return open_ > 0; });
    std::unique_lock lock(mutex_);
    const bool invited = invited_.wait_for(lock, kIdleTime, [&] { return open_ > 0; });
    --free_;
    if (!invited) return nullptr;
    Loop* const loop = invitations_.front();
    invitations_.pop_front();
    --open_;
    ++loop->borrowed;
    return loop;
  }

  std::mutex mutex_;  // guards all below
  std::condition_variable invited_;
  std::condition_variable left_;
  std::deque<Loop*> invitations_;
  std::atomic<Index> open_ = 0;  // their number, which may be read without the mutex
  Index free_ = 0;               // threads that are in no loop
};

// Takes up to `wanted` from the count.
int take_some(std::atomic<int>& count, Index wanted) {
  for (int present = count; present > 0;) {
    const auto taken = static_cast<int>(std::min<Index>(present, wanted));
    if (count.compare_exchange_weak(present, present - taken)) return taken;
  }
  return 0;
}

}  // namespace

void Team::share(Index count, const std::function<void(Index)>& task) {
  Loop loop = {.count = count, .task = task, .context = context_, .idle_in_team = idle_};
  Pool& pool = Pool::instance();
  const int invited = take_some(idle_, count - 1);
  if (invited > 0) pool.invite(loop, invited);
  loop.drain();
  if (invited > 0) idle_ += pool.withdraw(loop);
  if (!spin_until([&] { return loop.borrowed == 0; })) {
    ++idle_;  // the loops inside the last tasks may use this thread's place
    context_.run_idle([&] { pool.wait_for(loop); });
    --idle_;
  }
  if (loop.failure) std::rethrow_exception(loop.failure);
}

KernelThreads::KernelThreads(Context& context, int threads)
    : team_(context, threads), outer_(std::exchange(kernel_team, &team_)) {}

KernelThreads::~KernelThreads() { kernel_team = outer_; }

Team& KernelThreads::team() {
  static Context plain;
  static Team alone(plain, 1);
  return kernel_team != nullptr ? *kernel_team : alone;
}

}  // namespace plmr
