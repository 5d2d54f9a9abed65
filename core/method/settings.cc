#include "core/method/settings.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// What a tolerance of zero makes the search aim for.
constexpr double kFinestTolerance = 16 * kEpsilon;

// Eight digits at the default tolerance, and fewer in proportion at a looser one.
constexpr double kLeastRelativeError = 1e-8;
constexpr double kRelativeErrorPerTolerance = 100;

Settings published_settings(const Options& options) {
  Settings settings;
  settings.shift_rule = ShiftRule::kPublished;
  settings.group = options.group > 0 ? options.group : 10;
  if (options.group == 0 && options.block > 0) settings.group = (5 * options.block + 5) / 6;
  // The paper's block is slightly larger than its group.
  settings.block = settings.group + (settings.group + 4) / 5;
  settings.depth = 2;
  settings.stabilize = true;
  settings.refine = true;
  settings.keep_directions = true;
  settings.behind = 4 * settings.group;
  settings.patience = 12;
  return settings;
}

// With an approximate inverse each pair needs many steps, and shifts are dear. A large basis that
// outlives its restarts does more for convergence than depth, stabilization or refinement do.
Settings inexact_settings() {
  Settings settings;
  settings.block = 8;
  settings.group = 24;
  settings.behind = 24;
  settings.lookahead = 48;
  settings.growth = 48;
  settings.keep_directions = true;
  return settings;
}

// The window grows with the cost of a factorization: a wider one needs fewer shifts and passes over
// the factor, and more dense work. The bounds, in operations for each row, are measured.
Settings exact_settings(const Traits& traits) {
  constexpr double kNarrowBand = 100;
  constexpr double kPlanar = 2e4;
  constexpr double kSmallSolid = 2e5;
  const double flops = traits.factor->flops / double(traits.order) / (traits.complex ? 4 : 1);
  Settings settings;
  if (flops < kNarrowBand) {
    settings.lookahead = 2;
    settings.growth = 4;
    return settings;
  }
  // A solve takes up to sixteen real columns in one pass.
  const Index best = flops < kPlanar ? 4 : flops < kSmallSolid || traits.complex ? 8 : 16;
  const Index block = std::min(best, traits.widest_block);
  settings.block = block;
  settings.group = std::clamp(Index(std::sqrt(flops) / 10), 2 * block, 3 * block);
  settings.behind = settings.group;
  settings.lookahead = (block == 4 ? 3 : 4) * block;
  settings.growth = settings.lookahead;
  settings.single_precision = true;
  return settings;
}

// The sketches that find the shared residuals must have more rows than there are of those.
bool suits_krylov(const Settings& settings) {
  constexpr Index kWidestBlock = 24;
  return settings.exact && settings.group > 1 && settings.depth == 1 &&
         settings.depth_growth == 1 && !settings.stabilize && !settings.refine &&
         !settings.keep_directions && settings.widest_block() <= kWidestBlock;
}

bool is_left_to_us(const Options& options) {
  return options.method == Method::kAuto && options.preset == Preset::kAuto && options.block == 0 &&
         options.group == 0 && options.window == 0 && options.depth == 0 &&
         options.depth_growth == 0 && !options.stabilize && !options.refine;
}

// For eigenvalues at an end of the spectrum.
Settings as_lobpcg(Settings settings) {
  settings.depth = 1;
  settings.depth_growth = 1;
  settings.stabilize = false;
  settings.refine = false;
  settings.filter = false;
  settings.keep_directions = true;
  settings.lookahead = 0;
  settings.growth = 0;
  return settings;
}

}  // namespace

Index Settings::basis() const {
  return (extreme ? 4 * group : behind) + std::max(group, krylov_group) +
         std::max(lookahead, krylov_lookahead) + (keep_directions ? 2 : 1) * block +
         std::max({growth, krylov_lookahead, depth * block});
}

Index Settings::vectors(Index term_count) const {
  const Index work =
      (term_count + 2 + 4 + depth + (stabilize ? 2 : 0) + (allows_krylov() ? 4 : 0)) * block;
  // The passed pairs wait for the checker, which has a work space of its own.
  const Index waiting = 3 * std::max<Index>(std::max(group, krylov_group), 8) + 24;
  return basis() + waiting + work + (refine ? term_count * basis() : 0);
}

Settings with_effort(Settings settings, const Effort& effort) {
  if (effort.lobpcg) settings = as_lobpcg(settings);
  settings.depth *= effort.depth_factor;
  settings.refine = settings.refine || effort.refine;
  return settings;
}

Demands demands_of(const Options& options) {
  const bool published = options.preset == Preset::kPaper;
  return {.backward_error = options.tolerance > 0 ? options.tolerance : kRoundingBackwardError,
          .frobenius = published,
          .relative_error =
              std::max(kLeastRelativeError, kRelativeErrorPerTolerance * options.tolerance),
          .measure_only = published && !options.certify,
          .failure_probability = Demands().failure_probability * options.share_of_risk,
          .vectors = options.vectors,
          .history = options.history};
}

Settings choose_settings(const Options& options, const Traits& traits) {
  const bool published = options.preset == Preset::kPaper;
  Settings settings = published || options.method == Method::kLobpcg ? published_settings(options)
                      : traits.exact                                 ? exact_settings(traits)
                                                                     : inexact_settings();
  settings.accuracy = {options.tolerance > 0 ? options.tolerance : kFinestTolerance, published,
                       published && !options.certify};
  settings.refined_stays_near = !published;
  settings.few_candidates = published;
  if (traits.exact && is_left_to_us(options)) {
    // A window on a narrow band factors anew for each eigenvalue, which beats a long basis early.
    settings.most_for_lanczos = settings.group == 1 ? 24 : 128;
  }
  settings.exact = traits.exact;
  if (!traits.exact) settings.patience = 40;
  if (options.method == Method::kPlmr) {
    settings.block = 1;
    settings.depth = 2;
    settings.stabilize = true;
    settings.refine = true;
    settings.keep_directions = true;
    settings.patience *= 3;
    // Refinement costs the square of the basis.
    settings.lookahead = std::min<Index>(settings.lookahead, 6);
    settings.growth = std::min<Index>(settings.growth, 8);
  }
  if (options.method == Method::kLobpcg) {
    settings = as_lobpcg(settings);
    settings.extreme = true;
    settings.behind = traits.order;
  }
  if (options.block > 0) {
    if (settings.lookahead > 0) {
      settings.lookahead = std::max(settings.lookahead, 2 * options.block);
      settings.growth = std::max(settings.growth, 2 * options.block);
    }
    settings.block = options.block;
  }
  if (options.group > 0) settings.group = options.group;
  if (options.window > 0) settings.behind = options.window * settings.group;
  if (options.depth > 0) settings.depth = options.depth;
  if (options.depth_growth > 0) settings.depth_growth = options.depth_growth;
  settings.stabilize = options.stabilize.value_or(settings.stabilize);
  settings.refine = options.refine.value_or(settings.refine);
  settings.block = std::min(settings.block, traits.order);
  if (traits.linear_from_scratch && suits_krylov(settings)) {
    // Here every vector kept is converging, so more of them repay their dense work.
    settings.krylov_lookahead = 3 * settings.lookahead / 2;
    settings.krylov_group = options.group > 0 ? options.group : 3 * settings.group / 2;
  }
  return settings;
}

}  // namespace plmr
