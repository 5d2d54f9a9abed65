#include "core/solve/settings.h"

#include <algorithm>
#include <cmath>

#include "core/solve/tune.h"

namespace plmr {
namespace {

Settings published_settings(const Options& options) {
  Settings settings;
  settings.published = true;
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

// An approximate inverse builds no Krylov space that look-ahead vectors could share, so each pair
// needs many steps of its own, and shifts are dear.
Settings inexact_settings() {
  Settings settings;
  settings.block = tune("Q", 8);
  settings.group = tune("GROUP", 24);
  settings.behind = tune("BEHIND", 24);
  settings.lookahead = tune("AHEAD", 48);
  settings.growth = tune("GROWTH", 48);
  settings.keep_directions = tune("KEEPP", 1) != 0;
  settings.refine = tune("REFINE", 0) != 0;
  settings.stabilize = tune("STAB", 0) != 0;
  settings.depth = tune("DEPTH", 1);
  return settings;
}

// The window grows with the cost of a factorization, measured in passes over one vector: a wider
// window needs fewer shifts and solves, and more dense work.
Settings exact_settings(const Traits& traits) {
  const double flops = traits.factor->flops / double(traits.order) / (traits.complex ? 4 : 1);
  Settings settings;
  settings.block = flops < 100 ? 1 : flops < 2e4 ? 4 : 12;
  const Index q = settings.block = tune("Q", settings.block);
  settings.group = tune("GROUP", q == 1 ? 1 : q <= 4 ? 2 * q : 3 * q);
  settings.behind = tune("BEHIND", q == 1 ? 1 : 2 * q);
  settings.lookahead = tune("AHEAD", q == 1 ? 2 : 4 * q);
  settings.growth = tune("GROWTH", 4 * q);
  settings.depth = tune("DEPTH", 1);
  settings.patience = tune("PATIENCE", 5);
  settings.single_precision = tune("SINGLE", 0) != 0;
  settings.filter = tune("FILTER", 1) != 0;
  settings.refine = tune("REFINE", 0) != 0;
  settings.stabilize = tune("STAB", 0) != 0;
  settings.keep_directions = tune("KEEPP", 0) != 0;
  return settings;
}

}  // namespace

Index Settings::basis() const {
  return (extreme ? 4 * group : behind) + group + lookahead + (keep_directions ? 2 : 1) * block +
         std::max(growth, depth * block);
}

Index Settings::vectors(Index term_count) const {
  const Index work = (term_count + 2 + 4 + depth + (stabilize ? 2 : 0)) * block;
  return basis() + group + work + (refine ? term_count * basis() : 0);
}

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

Settings choose_settings(const Options& options, const Traits& traits) {
  const bool published = options.preset == Preset::kPaper;
  Settings settings = published || options.method == Method::kLobpcg ? published_settings(options)
                      : traits.exact                                 ? exact_settings(traits)
                                                                     : inexact_settings();
  settings.published = published;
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
    settings.lookahead = std::min<Index>(settings.lookahead, tune("PA", 6));
    settings.growth = std::min<Index>(settings.growth, tune("PG", 8));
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
  return settings;
}

}  // namespace plmr
