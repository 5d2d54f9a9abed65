#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <list>
#include <map>
#include <mutex>
#include <string>

namespace plmr::server {

// Lets `count` threads compute at a time. When more want to, they take short turns: owners get
// equal time, and so do the computations of one owner.
class Processors {
  using Clock = std::chrono::steady_clock;

 public:
  explicit Processors(int count) : count_(count) {}
  int count() const { return count_; }

  // The time for which each owner has held processors.
  std::map<std::string, double> seconds_by_owner() const;

  class Turn;

  // One computation's claim on the processors, common to all its threads.
  class Share {
   public:
    // Once `stop` is set, its threads no longer wait for turns, so that they can unwind.
    Share(Processors& processors, std::string owner, const std::atomic<bool>& stop);
    Share(const Share&) = delete;
    Share& operator=(const Share&) = delete;
    ~Share();

    const std::string& owner() const { return owner_; }
    const std::atomic<bool>& stop() const { return stop_; }

   private:
    friend class Processors;
    friend class Turn;
    Processors& processors_;
    std::string owner_;
    const std::atomic<bool>& stop_;
    double virtual_seconds_ = 0;  // guarded by the processors' mutex; the least goes next
  };

  // One thread's hold on a processor. The constructor waits for it.
  class Turn {
   public:
    explicit Turn(Share& share);

    // Takes one only if one is idle.
    Turn(Share& share, std::try_to_lock_t);
    bool holding() const { return holding_; }

    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

    // Lends the processor, and waits to get it back, if others wait and the turn has run its time.
    void offer();

   private:
    friend class Processors;
    Share& share_;
    std::condition_variable granted_;
    std::atomic<bool> holding_ = false;
    Clock::time_point since_;  // written only while the turn's own thread waits
  };

 private:
  // These need the mutex.
  void take(Turn& turn, std::unique_lock<std::mutex>& lock);
  void give_up(Turn& turn);
  void grant();
  void revoke_stuck_turns();
  Clock::duration contended_time(const Turn& turn) const;

  const int count_;
  std::atomic<bool> contended_ = false;  // someone waits

  mutable std::mutex mutex_;  // guards all below
  std::list<Turn*> holders_;
  std::list<Turn*> waiters_;
  std::map<std::string, int> shares_of_owner_;
  std::map<std::string, double> seconds_of_owner_;  // in turns that have ended
  Clock::time_point contended_since_;
  double virtual_now_ = 0;
};

}  // namespace plmr::server
