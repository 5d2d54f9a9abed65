#include "core/sweep/repair_policy.h"

#include <algorithm>
#include <array>

namespace plmr {
namespace {

constexpr int kDeepest = 32;

// Each row tries what those above it did not: a shift among the Ritz values, then a clean space and
// new directions, then a shift that owes nothing to the Ritz values, then refined vectors.
constexpr std::array<Repair, 8> kRepairs = {{
    {},
    {.fresh_vectors = true, .reproject = true},
    {.halve_stretch = true, .fresh_vectors = true, .reproject = true},
    {.fresh_vectors = true, .reproject = true, .effort = {.refine = true}},
    {.fresh_vectors = true, .reproject = true, .effort = {.refine = true}},
    {.halve_stretch = true, .fresh_vectors = true, .reproject = true},
    {.fresh_vectors = true, .reproject = true},
    {.fresh_vectors = true, .reproject = true},
}};

}  // namespace

std::optional<Repair> choose_repair(int in_a_row, const Settings& settings, const Effort& present,
                                    const std::function<bool(const Effort&)>& fits) {
  if (in_a_row > int(kRepairs.size())) return {};
  Repair repair = kRepairs.at(in_a_row - 1);
  repair.effort.lobpcg = present.lobpcg;
  repair.effort.depth_factor = present.depth_factor;
  if (!fits(repair.effort)) repair.effort.refine = false;
  Effort deeper = repair.effort;
  deeper.depth_factor *= 2;
  if (!settings.exact && settings.depth * deeper.depth_factor <= kDeepest && fits(deeper)) {
    repair.effort = deeper;
  }
  return repair;
}

Effort relaxed(const Effort& present) {
  return {.depth_factor = std::max(present.depth_factor / 2, 1), .lobpcg = present.lobpcg};
}

}  // namespace plmr
