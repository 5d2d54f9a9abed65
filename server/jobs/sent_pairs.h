#pragma once

#include <vector>

#include "plmr/v1/job.pb.h"
#include "server/jobs/index_set.h"

namespace plmr::server {

// The eigenpairs of one answer that have been sent. The vector of each is at `offset` + its index.
struct SentAnswer {
  IndexSet indices;
  Index offset = 0;
};

// What a job's events have told of. A job has one answer, and a sweep one for each point, whose
// vectors follow those of the point before. That is a stored format.
class SentPairs {
 public:
  // `first_index` is that of the first vector stored.
  explicit SentPairs(Index first_index = 0) { answers_.push_back({{}, -first_index}); }

  void take(const v1::Event& event) {
    if (event.has_eigenpair()) {
      answers_.back().indices.insert(event.eigenpair().index());
      ++count_;
      certified_count_ += event.eigenpair().uncertified() ? 0 : 1;
    } else if (event.has_point()) {
      answers_.push_back({{}, answers_.back().offset + answers_.back().indices.end()});
    }
  }

  Index count() const { return count_; }
  Index certified_count() const { return certified_count_; }

  // Those that have ended.
  Index points() const { return std::ssize(answers_) - 1; }

  const SentAnswer& of_point(Index point) const { return answers_.at(point); }
  const SentAnswer& current() const { return answers_.back(); }

 private:
  std::vector<SentAnswer> answers_;
  Index count_ = 0;
  Index certified_count_ = 0;
};

}  // namespace plmr::server
