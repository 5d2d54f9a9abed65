#include "core/count/krein.h"

#include <algorithm>
#include <cmath>

#include "core/count/types.h"

namespace plmr::counting {
namespace {

// Count::distance errs on the high side.
constexpr double kTrustedDistance = 0.7;

// Shares of the reach. A bracket that holds eigenvalues is divided down to the first, in case it
// holds two more that cancel. One that only seems to hold some is divided down to the second.
constexpr double kFinestOccupied = 1e-3;
constexpr double kFinestSuspect = 1e-9;

constexpr int kMostReaches = 40;

// An eigenvalue of the other type has x* K x + lambda^2 x* M x < 0, and so lies within any r that
// makes K + r^2 M definite.
double reach_of_other_type(const Family& family, int sign, double scale, Counter& counter,
                           Definiteness& definiteness) {
  double reach = std::min(2 * counter.at(0).distance, scale);
  for (int attempt = 0; attempt < kMostReaches; ++attempt, reach *= 4) {
    std::vector<Interval> coefficients;
    for (std::size_t j = 0; j < family[0].size(); ++j) {
      const double coefficient = sign * (family[0][j] - reach * reach * family[2][j]);
      coefficients.push_back({coefficient, coefficient});
    }
    if (definiteness.is_positive(coefficients)) break;
  }
  return reach;
}

Index falls_of(const std::vector<Count>& counts, int sign) {
  Index falls = 0;
  for (std::size_t k = 1; k < counts.size(); ++k) {
    const Index rise = sign * (counts[k].cut.negatives - counts[k - 1].cut.negatives);
    falls += std::max<Index>(counts[k].cut.shift > 0 ? -rise : rise, 0);
  }
  return falls;
}

// How much a bracket promises; zero if nothing can hide in it.
double promise(const Count& low, const Count& high, double reach) {
  const double length = high.cut.shift - low.cut.shift;
  if (low.cut.negatives != high.cut.negatives) return length > kFinestOccupied * reach ? length : 0;
  const bool is_empty = kTrustedDistance * (low.distance + high.distance) >= length;
  return is_empty || length <= kFinestSuspect * reach ? 0 : std::sqrt(length * reach);
}

}  // namespace

KreinSearch search_other_type(const Family& family, int sign, double scale, Counter& counter,
                              Definiteness& definiteness) {
  const Count origin = counter.at(0);
  KreinSearch search = {
      {origin}, sign > 0 ? origin.cut.negatives : counter.terms().order() - origin.cut.negatives};
  const auto add = [&](Interval bracket) {
    for (const double share : {0.4817, 0.5613}) {
      const Count& count = counter.at(std::lerp(bracket.low, bracket.high, share));
      if (!count.clear) continue;
      const auto shift_of = [](const Count& one) { return one.cut.shift; };
      search.counts.insert(std::ranges::lower_bound(search.counts, count.cut.shift, {}, shift_of),
                           count);
      return true;
    }
    return false;
  };
  const double reach = reach_of_other_type(family, sign, scale, counter, definiteness);
  if (!add({-1.1 * reach, -reach}) || !add({reach, 1.1 * reach})) return search;

  for (Index step = proof_budget(counter) + 8 * search.index; step > 0; --step) {
    search.found = falls_of(search.counts, sign);
    if (search.found >= search.index) break;
    Interval best;
    double most = 0;
    for (std::size_t k = 1; k < search.counts.size(); ++k) {
      const double own = promise(search.counts[k - 1], search.counts[k], reach);
      if (own <= most) continue;
      most = own;
      best = {search.counts[k - 1].cut.shift, search.counts[k].cut.shift};
    }
    search.exhausted = most == 0;
    if (search.exhausted || !add(best)) break;
  }
  search.found = falls_of(search.counts, sign);
  return search;
}

}  // namespace plmr::counting
