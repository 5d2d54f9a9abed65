#include "core/count/zeros.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/count/ends.h"

namespace plmr::counting {
namespace {

constexpr double kNoiseClearance = 32;
constexpr double kBeyondAnyScale = 1e100;

// The search for the gap after the zeros goes down by tens, as far as extended precision reaches.
constexpr int kMostDecades = 18;

std::optional<ZeroFence> counts_around(double reach, Counter& counter) {
  if (!counter.is_smooth({-reach, reach})) return {};
  // The second shift is for when the first happens to be an eigenvalue.
  const auto clear_at = [&](double shift) -> const Count& {
    if (!counter.at(shift).clear) counter.sharpen();
    return counter.at(counter.at(shift).clear ? shift : 1.17 * shift);
  };
  const ZeroFence fence = {clear_at(-reach), clear_at(reach)};
  if (!fence.below.clear || !fence.above.clear) return {};
  return fence;
}

bool have_equal_counts(const std::optional<ZeroFence>& a, const std::optional<ZeroFence>& b) {
  return a && b && a->below.cut.negatives == b->below.cut.negatives &&
         a->above.cut.negatives == b->above.cut.negatives;
}

std::optional<ZeroFence> search_fence(Counter& counter) {
  if (!counter.is_smooth({0, 0}) || is_clear_of_zeros(counter)) return {};
  const double margin = margin_outside_zeros(counter);
  const double usual_step = counter.rounding_step(0, 0);
  // Where T' vanishes, as in K - lambda^2 M, the rows give no scale.
  const double largest = counter.scales_at(0).largest;
  const double reach = largest > 0 ? std::max(largest, usual_step / kEpsilon) : kBeyondAnyScale;
  const double step = usual_step * std::min(margin / (kNoiseClearance * kEpsilon), 1.0);
  // Exact entries may hide a whole spectrum below their rounding.
  if (step < usual_step && counter.sharpen() && is_clear_of_zeros(counter)) return {};
  const auto below = counter.nearest_clear(0, step, smooth_offset(0, -reach, counter), margin);
  const auto above = counter.nearest_clear(0, step, smooth_offset(0, reach, counter), margin);
  if (!below || !above) return {};

  double size = std::max(-below->cut.shift, above->cut.shift);
  std::optional<ZeroFence> inner = ZeroFence{*below, *above};
  std::optional<ZeroFence> outer = counts_around(kZeroGap * size, counter);
  if (have_equal_counts(inner, outer)) return inner;
  std::optional<ZeroFence> between = counts_around(10 * size, counter);
  for (int decade = 0; decade < kMostDecades && inner; ++decade) {
    outer = between;
    between = inner;
    size /= 10;
    inner = counts_around(size, counter);
    if (have_equal_counts(inner, outer)) return inner;
  }
  return {};
}

}  // namespace

double margin_outside_zeros(const Counter& counter) {
  const Combination values = counter.values(0);
  double margin = 0;
  for (std::size_t j = 0; j < values.size(); ++j) {
    if (values[j] == 0) continue;
    const Combinations& terms = counter.terms();
    margin = std::max({margin, terms.entry_rounding(j), kNoiseClearance * terms.entry_noise(j)});
  }
  return margin > 0 ? margin : kNoiseClearance * kEpsilon;
}

bool is_clear_of_zeros(Counter& counter) {
  const Count& count = counter.at(0);
  return count.clear && count.margin >= margin_outside_zeros(counter);
}

const std::optional<ZeroFence>& fence_zeros(Counter& counter) {
  Knowledge& known = counter.knowledge();
  if (!known.zeros_sought) known.zeros = search_fence(counter);
  known.zeros_sought = true;
  return known.zeros;
}

void narrow_zeros(double reach, Counter& counter) {
  std::optional<ZeroFence>& zeros = counter.knowledge().zeros;
  const std::optional<ZeroFence> wide = std::exchange(zeros, std::nullopt);
  try {
    zeros = counts_around(reach, counter);
  } catch (const MemoryError&) {
    zeros.reset();  // fewer digits are better than no answer
  }
  if (!have_equal_counts(zeros, wide)) zeros = wide;
}

}  // namespace plmr::counting
