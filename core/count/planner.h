#pragma once

#include <functional>
#include <vector>

#include "core/count/counter.h"

namespace plmr {

struct PlanOptions {
  int threads = 1;
  Index slices = 0;  // how many of about equal work; zero picks a number that suits `threads`

  // Gives the eigenvalues that a slice takes, ascending; fewer if it fails. Counts cannot cheaply
  // tell which of the outermost few candidates are nearest a target, so kNear needs this.
  std::function<std::vector<double>(const Slice&)> eigenvalues_of = {};
};

// Splits the selection at poles and changes of type, counts, and cuts it into slices. Throws
// InputError for a selection that cannot be served and for a problem outside the method.
Plan make_plan(const Selection& selection, const std::optional<Interval>& domain,
               const PlanOptions& options, counting::Counter& counter);

// The same with no limit on memory.
template <class Scalar>
Plan make_plan(const Problem<Scalar>& problem, const Selection& selection,
               const PlanOptions& options, Context& context, Statistics& statistics);

// A cut at or near `shift`, strictly inside the slice and in a gap of its spectrum, so never
// through a cluster. Returns slice.low if there is no such gap. This is how make_plan() cuts.
template <class Scalar>
Cut cut_near(const Problem<Scalar>& problem, const Slice& slice, double shift, Context& context,
             Statistics& statistics, const FactorLimits& limits = {});

}  // namespace plmr
