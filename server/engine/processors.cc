#include "server/engine/processors.h"

#include <algorithm>
#include <utility>

namespace plmr::server {
namespace {

// Long enough that refilling the caches costs little.
constexpr std::chrono::milliseconds kTurnLength(25);

// A holder that has not offered its processor for this long is inside a library that never polls,
// or blocked on a lock that a waiter holds. Either way the others must go on without it.
constexpr std::chrono::milliseconds kStuckAfter(250);

// How often a waiter looks for that, and for being stopped.
constexpr std::chrono::milliseconds kWaiterPatience(50);

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

Processors::Share::Share(Processors& processors, std::string owner, const std::atomic<bool>& stop)
    : processors_(processors), owner_(std::move(owner)), stop_(stop) {
  const std::lock_guard lock(processors_.mutex_);
  ++processors_.shares_of_owner_[owner_];
}

Processors::Share::~Share() {
  const std::lock_guard lock(processors_.mutex_);
  if (--processors_.shares_of_owner_[owner_] == 0) processors_.shares_of_owner_.erase(owner_);
}

Processors::Turn::Turn(Share& share) : share_(share) {
  std::unique_lock lock(share_.processors_.mutex_);
  share_.processors_.take(*this, lock);
}

Processors::Turn::Turn(Share& share, std::try_to_lock_t) : share_(share) {
  Processors& processors = share_.processors_;
  std::unique_lock lock(processors.mutex_);
  if (std::cmp_less(processors.holders_.size(), processors.count_)) processors.take(*this, lock);
}

Processors::Turn::~Turn() {
  const std::lock_guard lock(share_.processors_.mutex_);
  share_.processors_.give_up(*this);
  share_.processors_.grant();
}

void Processors::Turn::offer() {
  Processors& processors = share_.processors_;
  if (holding_.load(std::memory_order_relaxed) &&
      (!processors.contended_.load(std::memory_order_relaxed) ||
       Clock::now() - since_ < kTurnLength)) {
    return;
  }
  std::unique_lock lock(processors.mutex_);
  processors.give_up(*this);
  processors.take(*this, lock);
}

std::map<std::string, double> Processors::seconds_by_owner() const {
  const std::lock_guard lock(mutex_);
  std::map<std::string, double> seconds = seconds_of_owner_;
  for (const Turn* turn : holders_) seconds[turn->share_.owner_] += seconds_since(turn->since_);
  return seconds;
}

void Processors::take(Turn& turn, std::unique_lock<std::mutex>& lock) {
  // Time spent not wanting a processor earns no credit.
  turn.share_.virtual_seconds_ = std::max(turn.share_.virtual_seconds_, virtual_now_);
  if (waiters_.empty()) contended_since_ = Clock::now();
  waiters_.push_back(&turn);
  grant();
  while (!turn.holding_ && !turn.share_.stop_) {
    turn.granted_.wait_for(lock, kWaiterPatience);
    if (turn.holding_) break;
    // Revoked before its thread could wake, on an overloaded machine: it is back to waiting.
    if (std::ranges::find(waiters_, &turn) == waiters_.end()) waiters_.push_back(&turn);
    revoke_stuck_turns();
  }
  waiters_.remove(&turn);
  contended_ = !waiters_.empty();
}

void Processors::give_up(Turn& turn) {
  if (!turn.holding_) return;
  if (!waiters_.empty()) {
    turn.share_.virtual_seconds_ += std::chrono::duration<double>(contended_time(turn)).count() *
                                    shares_of_owner_[turn.share_.owner_];
  }
  seconds_of_owner_[turn.share_.owner_] += seconds_since(turn.since_);
  turn.holding_ = false;
  holders_.remove(&turn);
}

void Processors::grant() {
  while (std::cmp_less(holders_.size(), count_) && !waiters_.empty()) {
    const auto next = std::ranges::min_element(
        waiters_, {}, [](const Turn* turn) { return turn->share_.virtual_seconds_; });
    Turn& turn = **next;
    holders_.splice(holders_.end(), waiters_, next);
    virtual_now_ = std::max(virtual_now_, turn.share_.virtual_seconds_);
    turn.since_ = Clock::now();
    turn.holding_ = true;
    turn.granted_.notify_one();
  }
  contended_ = !waiters_.empty();
}

void Processors::revoke_stuck_turns() {
  // Holders are in the order in which their turns began.
  while (!holders_.empty() && contended_time(*holders_.front()) > kStuckAfter) {
    give_up(*holders_.front());
  }
  grant();
}

Processors::Clock::duration Processors::contended_time(const Turn& turn) const {
  return Clock::now() - std::max(turn.since_, contended_since_);
}

}  // namespace plmr::server
