#include "core/sweep/shift_rule.h"

#include <algorithm>
#include <cmath>

namespace plmr {
namespace {

// How far into a gap the shift goes. A shift that serves one value alone all but sits on it.
constexpr double kShareOfGap = 0.4;
constexpr double kShareOfGapForOne = 1e-4;

// Ritz values are believed up to this multiple of the spacing found so far.
constexpr double kMostStretch = 2;

constexpr double kManyOrders = 1e3;

// The paper takes values this close for one.
constexpr double kDistinct = 1e-8;

}  // namespace

std::optional<double> shift_among(std::span<const double> ritz_values, Index lead,
                                  std::span<const double> behind) {
  const Index count = std::ssize(ritz_values);
  if (count == 0) return std::nullopt;
  const double first = ritz_values.front();
  const double share = lead == 1 ? kShareOfGapForOne : kShareOfGap;
  double limit = kInfinity;
  if (!behind.empty() && first > behind.front()) {
    const double spacing = (first - behind.front()) / double(behind.size());
    limit = first + kMostStretch * double(lead) * spacing;
  }
  if (count == 1)
    return limit < kInfinity ? first + share * (limit - first) / double(2 * lead) : first;

  // The widest of the gaps nearby keeps the shift out of a multiple eigenvalue.
  const Index play = lead / 4;
  const Index last = std::min(lead + play, count - 1);
  Index widest = std::clamp<Index>(lead - play, 1, last);
  const auto gap = [&](Index i) { return ritz_values[i] - ritz_values[i - 1]; };
  for (Index i = widest; i <= last; ++i) widest = gap(i) > gap(widest) ? i : widest;
  while (widest + 1 < count && gap(widest) < 1e-3 * gap(widest + 1)) ++widest;
  return std::min(ritz_values[widest - 1] + share * gap(widest), limit);
}

double bisector(Interval stretch) {
  const double least = std::min(std::abs(stretch.low), std::abs(stretch.high));
  const double most = std::max(std::abs(stretch.low), std::abs(stretch.high));
  const double sign = std::abs(stretch.high) == most ? 1 : -1;
  if (stretch.low < 0 && stretch.high > 0) return sign * least / (10 * kManyOrders);
  if (most <= kManyOrders * least) return stretch.low / 2 + stretch.high / 2;
  return sign * (least == 0 ? most / kManyOrders : std::sqrt(least) * std::sqrt(most));
}

std::optional<double> published_shift(std::span<const double> found) {
  for (Index i = std::ssize(found) - 2; i >= 0; --i) {
    if (found.back() - found[i] > kDistinct * std::abs(found.back())) {
      return (found[i] + found.back()) / 2;
    }
  }
  return std::nullopt;
}

}  // namespace plmr
