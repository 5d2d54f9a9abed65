#include "core/solve/options.h"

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
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    throw InputError("the tolerance must be above 0 and below 1");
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
  const PreconditionerOptions& preconditioner = options.preconditioner;
  if (!(preconditioner.drop_tolerance >= 0 && preconditioner.drop_tolerance < kInfinity)) {
    throw InputError("the drop tolerance must be a finite number, zero or more");
  }
  if (!(preconditioner.max_fill >= 0 && preconditioner.max_fill < kInfinity)) {
    throw InputError("the cap on fill must be a finite number, zero or more");
  }
  if (!(preconditioner.inner_tolerance >= 0 && preconditioner.inner_tolerance < 1)) {
    throw InputError("the inner tolerance must be zero or more, and below 1");
  }
  require_within(preconditioner.inner_iterations, 1, 100000, "the number of inner iterations");
}

}  // namespace plmr
