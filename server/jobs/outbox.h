#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "core/solve/observer.h"
#include "core/statistics.h"
#include "plmr/v1/job.pb.h"
#include "server/jobs/sent_pairs.h"

namespace plmr::server {

// Turns what the core reports into events, such that after any whole number of batches the job can
// resume and send each eigenpair exactly once. Not thread-safe.
//
// A job with a plan resumes from its checkpoints, so an eigenpair is held back until it can go in
// one batch with the checkpoint that covers it: half of a multiple eigenvalue's vectors from one
// run would not suit the other half from the next. Any other job starts again, and what it finds a
// second time is dropped. A sweep resumes after its last point, whose events all go in one batch.
class Outbox {
 public:
  // `first_index` is that of the job's first eigenpair.
  explicit Outbox(Index first_index = 0) : sent_(first_index) {}

  // Takes in an event of an earlier run.
  void replay(const v1::Event& event);

  // Runs begun since the last eigenpair or point.
  int fruitless_runs() const { return fruitless_runs_; }

  const std::optional<Plan>& plan() const { return plan_; }
  const SentPairs& sent() const { return sent_; }

  // This run solves what checkpoints left of the plan, after that many eigenpairs.
  bool follows_checkpoints() const { return found_before_ > 0; }
  Index found_before() const { return found_before_; }

  // Of all runs so far.
  Statistics statistics() const;

  // Begins a run, or begins it again from its checkpoints. Returns the plan that it must solve,
  // unless it has to plan for itself. The slice numbers given to the methods below are places in
  // the plan that the run solves.
  std::optional<Plan> begin_run(const std::optional<Plan>& given);

  void add_plan(const Plan& plan);
  bool wants(Index index) const {
    return !sent_.current().indices.contains(index) && !held_.contains(index);
  }
  void add_eigenpair(const Eigenpair& pair);
  void add_checkpoint(Index slice, const Slice& rest);
  void add_shift(Index slice, double shift);
  void add_residuals(std::span<const Residual> residuals);
  void add_point(const v1::EventBatch& events);

  // Work that is over, and that of the present run so far.
  void add_work(const Statistics& statistics) { earlier_work_ += statistics; }
  void set_work(const Statistics& statistics);
  void set_stage(Stage stage, double fraction);

  // For when the job ends: it will not resume, so nothing need be held back.
  void release_all() { release(held_.begin(), held_.end()); }

  // Eigenpairs, residuals and other events that wait to be taken.
  std::size_t pending() const { return pending_items_; }

  // The progress has changed, though there may be no other event.
  bool has_progressed() const { return progressed_; }

  // Those events, ending with the progress.
  v1::EventBatch take_batch(double seconds);

 private:
  using Held = std::map<Index, Eigenpair>;

  v1::Event& add_event();
  void announce_run();
  void adopt_plan(const Plan& plan);
  void release(Held::iterator first, Held::iterator last);
  Index place_in_plan(Index slice) const;

  std::optional<Plan> plan_;
  std::vector<Slice> rests_;
  std::vector<Index> places_;  // in plan_ of this run's slices; empty if they are the same
  SentPairs sent_;
  Index found_before_ = 0;
  Held held_;
  bool ran_before_ = false;
  bool announced_ = false;
  int fruitless_runs_ = 0;

  Statistics earlier_work_;
  Statistics work_;
  v1::Stage stage_ = v1::STAGE_UNSPECIFIED;
  double stage_fraction_ = 0;
  bool progressed_ = false;

  v1::EventBatch batch_;
  std::set<Index> advanced_slices_;
  std::size_t pending_items_ = 0;
};

}  // namespace plmr::server
