#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace plmr::server {

// Keeps the total of what is in memory under a budget. What is not in use is evicted, least
// recently used first; what does not fit yet waits; what can never fit is refused.
class MemoryBudget {
 public:
  using Content = std::shared_ptr<const void>;

  explicit MemoryBudget(std::size_t total) : total_(total) {}
  std::size_t total() const { return total_; }
  std::size_t used() const;

  // The working memory that each owner holds.
  std::map<std::string, std::size_t> leased_by_owner() const;

  class Resident;

  // The most that a lease on this resident could ever be given to work in.
  std::size_t room_beside(const Resident& resident) const;

  // Something that stays in memory between uses, and is built again if it was evicted.
  class Resident {
   public:
    // `build_bytes` is the peak while building. A resident with a `parent` is leased only together
    // with it, and is evicted with it.
    Resident(MemoryBudget& budget, std::size_t build_bytes, bool evictable = true,
             const Resident* parent = nullptr);
    Resident(const Resident&) = delete;
    Resident& operator=(const Resident&) = delete;
    ~Resident();

    // The content, from `build` if there is none. Needs a lease. Throws Cancelled if `stop` is set
    // while another thread builds.
    Content get(const std::function<Content()>& build, const std::atomic<bool>& stop);

    // Records what the content really takes. Needs a lease.
    void resize(std::size_t bytes);
    std::size_t bytes() const;

   private:
    friend class MemoryBudget;
    MemoryBudget& budget_;
    const std::size_t build_bytes_;
    const bool evictable_;
    const Resident* const parent_;

    // Guarded by the budget's mutex.
    Content content_;
    std::size_t bytes_ = 0;
    int leases_ = 0;
    bool building_ = false;
    bool charged_ = false;
    std::list<Resident*>::iterator place_;  // in the budget's list, while charged
  };

  // Holds working memory, and keeps residents from being evicted, while it lives.
  class Lease {
   public:
    // Takes all at once, so that no two leases wait for each other. Throws MemoryError, beginning
    // with `purpose`, if that can never be, and Cancelled if `stop` is set while it waits.
    Lease(MemoryBudget& budget, std::size_t working_bytes, std::vector<Resident*> residents,
          const std::string& purpose, const std::atomic<bool>& stop, std::string owner = "");
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease();

   private:
    friend class MemoryBudget;
    MemoryBudget& budget_;
    std::size_t working_bytes_;
    std::vector<Resident*> residents_;
    std::string owner_;
  };

 private:
  // These need the mutex.
  bool try_grant(Lease& lease, const std::string& purpose);
  void charge(Resident& resident);
  void evict(Resident& resident);
  void make_room(std::size_t bytes);

  const std::size_t total_;

  mutable std::mutex mutex_;  // guards all below
  std::condition_variable changed_;
  std::size_t used_ = 0;
  std::list<const Lease*> granted_;
  std::list<Resident*> residents_;  // the charged ones, least recently used first
  std::list<Lease*> waiting_;
};

}  // namespace plmr::server
