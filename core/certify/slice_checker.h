#pragma once

#include <optional>

#include "core/certify/examiner.h"
#include "core/certify/report.h"

namespace plmr {

// A slice, and what its checker must know of the rest of the job.
struct Assignment {
  Slice slice;
  Index number = 0;          // in the plan
  bool joins_above = false;  // more of the answer lies above it
  std::optional<Selection> selection = {};
};

// What is to be shown again of a slice: nothing if this job planned it, and its type too if the
// plan does not say which problem it is for.
enum class Recount { kNone, kCuts, kCutsAndType };

// Takes a slice's eigenpairs a segment at a time, from either end, and is the only way for them to
// reach the observer. It keeps no vector.
//
// A cut between two full segments needs no factorization: if all the segments between two trusted
// counts are full, each holds just what it was said to. Every other cut is counted.
template <class Scalar>
class SliceChecker {
 public:
  SliceChecker(const Assignment& assignment, Census<Scalar>& census, const Demands& demands,
               Observer& observer, Report& report);

  // What is left to do. Its `take` is zero at the end.
  const Slice& rest() const { return rest_; }
  bool is_done() const { return rest_.take == 0; }

  // For a plan made elsewhere. If it is wrong the report says so, and the true counts take the
  // place of its own.
  void recount(Recount what);

  // The segment between these cuts, one of which must be the rest's own.
  Segment<Scalar> segment(const Cut& low, const Cut& high, const Candidates<Scalar>& candidates,
                          std::optional<Interval> fence = {}) const;

  Examination examine(const Segment<Scalar>& segment) { return examiner_.examine(segment); }

  // Delivers the wanted pairs and moves on. With a flaw they are uncertified, and the job is short.
  void settle(const Segment<Scalar>& segment, const Examination& examination);

  // Examines, and settles if that passes.
  Examination submit(const Segment<Scalar>& segment);

  // Moves on over a segment without pairs. Whatever is wanted there is a shortfall.
  void pass_over(const Cut& low, const Cut& high);

  // Delivers converged pairs as they are, when the job is stopped. They ascend, or descend from the
  // top, and follow those delivered.
  void hand_over_unchecked(std::span<const Enclosed> pairs, ConstView<Scalar> vectors,
                           bool from_top);

 private:
  void confirm_type();
  void confirm(const Cut& cut);
  void confirm_fence(const Segment<Scalar>& segment);
  void hold_against_request(const Enclosed& pair);
  void note_cut_multiple(const Slice& part, const std::vector<Enclosed>& pairs);
  void deliver(const Segment<Scalar>& segment, Enclosed pair, Index index, bool certified);
  void move_past(const Slice& part);

  Assignment assignment_;
  Census<Scalar>& census_;
  Demands demands_;
  Observer& observer_;
  Report& report_;
  Examiner<Scalar> examiner_;
  Slice rest_;
};

}  // namespace plmr
