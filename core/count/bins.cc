#include "core/count/bins.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/count/ends.h"
#include "core/count/planner.h"
#include "core/function/outward.h"
#include "core/messages.h"

namespace plmr {
namespace {

// Eigenvalues of the plan below the edge. One on the edge belongs to the bin above.
Index count_below(double edge, const Plan& plan, double size, counting::Counter& counter,
                  counting::Findings& findings) {
  Index below = 0;
  for (const Slice& slice : plan.slices) {
    if (edge <= slice.low.shift) break;
    Index part = slice.count();
    if (edge < slice.high.shift) {
      const counting::Count count =
          counting::cut_at_end({edge, slice.high.shift}, -1, size, counter, findings);
      part = slice.type * (slice.low.negatives - count.cut.negatives);
    }
    below += part;
  }
  return below;
}

}  // namespace

std::vector<Index> count_between(std::span<const double> edges, counting::Counter& counter,
                                 Plan& plan) {
  const auto is_finite = [](double edge) { return std::isfinite(edge); };
  if (edges.size() < 2 || !std::ranges::all_of(edges, is_finite) ||
      std::ranges::adjacent_find(edges, std::greater_equal()) != edges.end()) {
    throw InputError("the edges of the bins must be at least two finite numbers that ascend");
  }
  const Interval whole = {edges.front(), edges.back()};
  counter.prepare(edges);
  plan = make_plan({.interval = whole}, {}, {.slices = 1}, counter);
  counting::Findings findings;
  std::vector<Index> bins;
  Index before = 0;
  for (std::size_t i = 1; i < edges.size(); ++i) {
    const Index below = i + 1 == edges.size()
                            ? plan.expected
                            : count_below(edges[i], plan, magnitude(whole), counter, findings);
    if (below < before) {
      plan.doubts.push_back("the counts contradict one another in " +
                            interval_text({edges[i - 1], edges[i]}));
    }
    bins.push_back(below - before);
    before = below;
  }
  for (const counting::Finding& doubt : findings.doubts) plan.doubts.push_back(doubt.text);
  return bins;
}

}  // namespace plmr
