#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/solve/solver.h"
#include "plmr/v1/job.pb.h"

namespace plmr::server {

// What a sweep's events say, as far as its outcome and its resumption need it.
class SweepRecord {
 public:
  void take(const v1::Event& event);

  Index points() const { return points_; }
  Index first_unused_branch() const { return first_unused_branch_; }

  // The points that give the branches' vectors back if they are solved again: the last two that
  // were complete, since one may fall on a crossing, and those after. By point, the branch of each
  // index.
  const std::map<Index, std::map<Index, Index>>& recent_branches() const { return recent_; }

  // Of the whole sweep, which has this many points.
  Certificate certificate(Index all_points) const;

 private:
  void take(const v1::Point& point);

  Index points_ = 0;
  Index first_unused_branch_ = 0;
  std::map<Index, std::map<Index, Index>> recent_;
  Index last_complete_ = 0;

  Certificate sum_;  // without words
  Index short_points_ = 0;
  std::vector<std::string> first_reasons_;
};

}  // namespace plmr::server
