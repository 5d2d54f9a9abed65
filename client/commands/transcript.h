#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "client/output/answer.h"
#include "client/output/console.h"
#include "plmr/v1/job.pb.h"

namespace plmr::client {

// Gathers a job's events into its answer.
class Transcript {
 public:
  // `blank` describes the job and holds no results yet. Only a sweep has planned points.
  Transcript(Answer blank, std::int64_t planned_points);

  void add(const v1::Event& event);

  // Ends the answer of a job whose outcome will not come.
  void break_off(Verdict verdict, const std::string& reason);

  // It has the pairs with the indices 0, 1, 2 ... as far as they have come without a gap; or none,
  // in a sweep.
  const Answer& answer_so_far() const { return answer_; }

  // The points of a sweep that have ended.
  const std::vector<Answer>& points() const { return points_; }

  // What the job is doing, for the line of progress.
  std::string status(int columns) const;

  // Call it once, after the outcome or break_off().
  Answer finish();

 private:
  void add_eigenpair(const v1::Eigenpair& pair);
  void add_point(const v1::Point& point);
  void add_progress(const v1::Progress& progress);
  void take_waiting_pairs(Answer& answer);
  Progress progress() const;

  Answer answer_;
  std::map<std::int64_t, Eigenpair> waiting_;  // for the pairs before them, or their point
  std::int64_t planned_points_;
  std::vector<Answer> points_;
  bool started_ = false;
  bool searching_ = false;
  Progress reported_;
  std::chrono::steady_clock::time_point reported_at_;
};

}  // namespace plmr::client
