#include "core/method/options.h"

#include <string>

namespace plmr {
namespace {

// Beyond these the projected problem alone would take hours.
constexpr Index kLargestBlock = 512;
constexpr Index kLargestWindow = 1000;
constexpr int kLargestDepth = 1000;
constexpr int kMostThreads = 4096;

void require_within(Index value, Index least, Index most, const std::string& name) {
  if (value >= least && value <= most) return;
  throw InputError(name + " must be from " + std::to_string(least) + " to " + std::to_string(most) +
                   ", not " + std::to_string(value));
}

}  // namespace

void validate(const Options& options) {
  if (!(options.tolerance >= 0 && options.tolerance < 1)) {
    throw InputError("the tolerance must be at least 0 and below 1");
  }
  require_within(options.threads, 1, kMostThreads, "the number of threads");
  require_within(options.block, 0, kLargestBlock, "the block size");
  require_within(options.group, 0, kLargestBlock, "the group size");
  require_within(options.window, 0, kLargestWindow, "the window");
  require_within(options.depth, 0, kLargestDepth, "the depth");
  require_within(options.depth_growth, 0, 10, "the growth of the depth");
  if (options.method == Method::kPlmr && options.block > 1) {
    throw InputError("PLMR iterates one vector at a time: for a block, use the method bplmr");
  }
  if (!(options.share_of_risk > 0 && options.share_of_risk <= 1)) {
    throw InputError("the share of the risk must be above 0 and at most 1");
  }
  require_within(options.ranks, 0, kMostThreads, "the number of ranks");
  validate(options.preconditioner);
}

}  // namespace plmr
