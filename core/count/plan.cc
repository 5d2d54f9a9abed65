#include "core/count/plan.h"

#include <cmath>
#include <cstdlib>

#include "core/error.h"
#include "core/messages.h"

namespace plmr {
namespace {

bool is_consistent(const Slice& slice, Index order) {
  const auto is_cut = [&](const Cut& cut) {
    return std::isfinite(cut.shift) && cut.shift >= slice.domain.low &&
           cut.shift <= slice.domain.high && cut.negatives >= 0 && cut.negatives <= order;
  };
  return is_cut(slice.low) && is_cut(slice.high) && slice.low.shift < slice.high.shift &&
         std::abs(slice.type) == 1 && slice.skip >= 0 && slice.take >= 0 &&
         slice.first_index >= 0 && slice.skip <= slice.count() &&
         slice.take <= slice.count() - slice.skip;
}

}  // namespace

void validate(const Selection& selection) {
  using Kind = Selection::Kind;
  if (selection.kind == Kind::kInterval) {
    const Interval interval = selection.interval;
    if (!(interval.low <= interval.high) || interval.low == kInfinity ||
        interval.high == -kInfinity) {
      throw InputError("the interval " + interval_text(interval) +
                       " is not valid: its ends must be numbers, the lower one first");
    }
    return;
  }
  if (selection.count < 1) {
    throw InputError("the number of eigenvalues wanted must be at least 1, not " +
                     std::to_string(selection.count));
  }
  const bool has_target = selection.kind != Kind::kLowest && selection.kind != Kind::kHighest;
  if (has_target && !std::isfinite(selection.target)) {
    throw InputError("the target must be a finite number, not " + number_text(selection.target));
  }
}

void validate(const Plan& plan, Index order) {
  const Slice* previous = nullptr;
  for (const Slice& slice : plan.slices) {
    if (slice.take == 0) continue;
    if (!is_consistent(slice, order)) {
      throw InputError("a slice of the plan contradicts itself or the problem");
    }
    if (previous != nullptr && (slice.low.shift < previous->high.shift ||
                                slice.first_index - previous->take < previous->first_index)) {
      throw InputError("the slices of the plan overlap, or do not ascend");
    }
    previous = &slice;
  }
}

}  // namespace plmr
