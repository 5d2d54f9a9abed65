#pragma once

#include <iterator>
#include <map>
#include <optional>

#include "core/scalar.h"

namespace plmr::server {

// A set of indices, kept as runs: a job's are as few as its slices, however many eigenpairs it has.
class IndexSet {
 public:
  Index size() const { return size_; }

  // One past the greatest member.
  Index end() const { return ends_.empty() ? 0 : ends_.rbegin()->second; }

  bool contains(Index index) const { return first_from(index) == index; }

  // The least member that is not below `index`.
  std::optional<Index> first_from(Index index) const {
    const auto after = ends_.upper_bound(index);
    if (after != ends_.begin() && index < std::prev(after)->second) return index;
    if (after == ends_.end()) return std::nullopt;
    return after->first;
  }

  void insert(Index index) {
    if (contains(index)) return;
    ++size_;
    Index end = index + 1;
    if (const auto next = ends_.find(end); next != ends_.end()) {
      end = next->second;
      ends_.erase(next);
    }
    const auto after = ends_.upper_bound(index);
    const bool extends = after != ends_.begin() && std::prev(after)->second == index;
    (extends ? std::prev(after)->second : ends_[index]) = end;
  }

 private:
  std::map<Index, Index> ends_;  // one past each run, by its first index
  Index size_ = 0;
};

}  // namespace plmr::server
