#include "server/engine/memory_budget.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/error.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

// Leases are granted in order, or large ones would starve; but one within this fraction of the
// budget may pass, or small jobs would wait for large ones.
constexpr std::size_t kPassingFraction = 16;

// How often a waiter looks whether it has been stopped.
constexpr std::chrono::milliseconds kWaitCheckPeriod(50);

}  // namespace

MemoryBudget::Resident::Resident(MemoryBudget& budget, std::size_t build_bytes, bool evictable,
                                 const Resident* parent)
    : budget_(budget), build_bytes_(build_bytes), evictable_(evictable), parent_(parent) {}

MemoryBudget::Resident::~Resident() {
  Content last;  // freed after the lock is
  const std::lock_guard lock(budget_.mutex_);
  last = content_;
  budget_.evict(*this);
  budget_.changed_.notify_all();
}

MemoryBudget::Content MemoryBudget::Resident::get(const std::function<Content()>& build,
                                                  const std::atomic<bool>& stop) {
  std::unique_lock lock(budget_.mutex_);
  while (building_) {
    if (stop) throw Cancelled();
    budget_.changed_.wait_for(lock, kWaitCheckPeriod);
  }
  if (content_) return content_;

  const auto end_building = [&](Content built) {
    lock.lock();
    content_ = std::move(built);
    building_ = false;
    budget_.changed_.notify_all();
  };
  building_ = true;
  lock.unlock();
  try {
    end_building(build());
  } catch (...) {
    end_building(nullptr);
    throw;
  }
  return content_;
}

void MemoryBudget::Resident::resize(std::size_t bytes) {
  const std::lock_guard lock(budget_.mutex_);
  if (charged_) budget_.used_ = budget_.used_ - bytes_ + bytes;
  bytes_ = bytes;
}

std::size_t MemoryBudget::Resident::bytes() const {
  const std::lock_guard lock(budget_.mutex_);
  return bytes_;
}

MemoryBudget::Lease::Lease(MemoryBudget& budget, std::size_t working_bytes,
                           std::vector<Resident*> residents, const std::string& purpose,
                           const std::atomic<bool>& stop, std::string owner)
    : budget_(budget),
      working_bytes_(working_bytes),
      residents_(std::move(residents)),
      owner_(std::move(owner)) {
  std::unique_lock lock(budget_.mutex_);
  budget_.waiting_.push_back(this);
  const auto leave_queue = [&] {
    budget_.waiting_.remove(this);
    budget_.changed_.notify_all();
  };
  try {
    while (!budget_.try_grant(*this, purpose)) {
      if (stop) throw Cancelled();
      budget_.changed_.wait_for(lock, kWaitCheckPeriod);
    }
  } catch (...) {
    leave_queue();
    throw;
  }
  leave_queue();
}

MemoryBudget::Lease::~Lease() {
  const std::lock_guard lock(budget_.mutex_);
  budget_.used_ -= working_bytes_;
  budget_.granted_.remove(this);
  for (Resident* resident : residents_) {
    budget_.charge(*resident);
    if (--resident->leases_ == 0 && !resident->content_) budget_.evict(*resident);
  }
  budget_.make_room(0);  // residents may have outgrown their estimates
  budget_.changed_.notify_all();
}

std::size_t MemoryBudget::used() const {
  const std::lock_guard lock(mutex_);
  return used_;
}

std::map<std::string, std::size_t> MemoryBudget::leased_by_owner() const {
  const std::lock_guard lock(mutex_);
  std::map<std::string, std::size_t> bytes;
  for (const Lease* lease : granted_) bytes[lease->owner_] += lease->working_bytes_;
  return bytes;
}

std::size_t MemoryBudget::room_beside(const Resident& resident) const {
  const std::lock_guard lock(mutex_);
  std::size_t taken = resident.bytes_;
  for (const Resident* other : residents_) {
    if (other != &resident && !other->evictable_) taken += other->bytes_;
  }
  return total_ - std::min(total_, taken);
}

bool MemoryBudget::try_grant(Lease& lease, const std::string& purpose) {
  // Building comes before the work, so the two can use the same memory.
  std::size_t working = lease.working_bytes_;
  std::size_t present = 0;
  std::size_t absent = 0;
  for (const Resident* resident : lease.residents_) {
    (resident->charged_ ? present : absent) += resident->bytes_;
    if (!resident->content_ && resident->build_bytes_ > resident->bytes_) {
      working = std::max(working, resident->build_bytes_ - resident->bytes_);
    }
  }
  const auto refusal = [&](std::size_t allowed) {
    return MemoryError(purpose + " needs about " + size_text(working + present + absent) +
                       " of memory, but the server can give it " + size_text(allowed) +
                       " (--memory)");
  };
  if (working > total_ || working + present + absent > total_) throw refusal(total_);

  const std::size_t wanted = working + absent;
  if (waiting_.front() != &lease && wanted > total_ / kPassingFraction) return false;
  if (used_ + wanted > total_) {
    std::size_t held = used_;
    for (const Resident* resident : residents_) {
      const bool own = std::ranges::find(lease.residents_, resident) != lease.residents_.end();
      if (resident->evictable_ && resident->leases_ == 0 && !own) held -= resident->bytes_;
    }
    if (held + wanted > total_) {
      // With no lease to end, waiting cannot help.
      if (granted_.empty()) throw refusal(total_ - std::min(total_, held - present));
      return false;
    }
  }

  for (Resident* resident : lease.residents_) {
    ++resident->leases_;
    charge(*resident);
  }
  make_room(working);
  lease.working_bytes_ = working;
  used_ += working;
  granted_.push_back(&lease);
  return true;
}

void MemoryBudget::charge(Resident& resident) {
  if (resident.charged_) {
    residents_.splice(residents_.end(), residents_, resident.place_);
    return;
  }
  resident.place_ = residents_.insert(residents_.end(), &resident);
  resident.charged_ = true;
  used_ += resident.bytes_;
}

void MemoryBudget::evict(Resident& resident) {
  if (!resident.charged_) return;
  std::erase_if(residents_, [&](Resident* other) {
    if (other != &resident && other->parent_ != &resident) return false;
    other->content_.reset();
    other->charged_ = false;
    used_ -= other->bytes_;
    return true;
  });
}

void MemoryBudget::make_room(std::size_t bytes) {
  while (used_ + bytes > total_) {
    const auto oldest = std::ranges::find_if(residents_, [](const Resident* resident) {
      return resident->evictable_ && resident->leases_ == 0;
    });
    if (oldest == residents_.end()) return;
    evict(**oldest);
  }
}

}  // namespace plmr::server
