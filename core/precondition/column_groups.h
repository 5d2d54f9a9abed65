#pragma once

#include <algorithm>

#include "core/context.h"
#include "core/dense/block.h"

namespace plmr {

// A solve gains nothing from more columns at once.
inline constexpr Index kColumnsPerGroup = 16;

// Works through a wide block in groups, so that work space stays bounded and a job can cancel.
template <class Scalar, class Work>
void for_each_group(View<Scalar> block, Context& context, Work work) {
  for (Index first = 0; first < block.cols; first += kColumnsPerGroup) {
    context.poll();
    work(block.columns(first, std::min(kColumnsPerGroup, block.cols - first)));
  }
}

}  // namespace plmr
