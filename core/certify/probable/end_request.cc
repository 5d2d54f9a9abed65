#include "core/certify/probable/end_request.h"

#include <algorithm>

#include "core/function/outward.h"

namespace plmr {

std::optional<EndRequest> EndRequest::of(const Selection& selection,
                                         std::optional<Interval> domain) {
  using enum Selection::Kind;
  if (selection.kind == kNear) return std::nullopt;
  const Interval whole = domain.value_or(kWholeLine);
  Interval window = whole;
  if (selection.kind == kAbove) window.low = std::max(whole.low, selection.target);
  if (selection.kind == kBelow) window.high = std::min(whole.high, selection.target);
  if (selection.kind == kInterval) {
    window = {std::max(whole.low, selection.interval.low),
              std::min(whole.high, selection.interval.high)};
  }
  const bool from_top =
      selection.kind == kHighest || selection.kind == kBelow ||
      (selection.kind == kInterval && window.high == whole.high && window.low > whole.low);
  const bool strict = (selection.kind == kAbove && selection.target >= whole.low) ||
                      (selection.kind == kBelow && selection.target <= whole.high);
  return EndRequest{from_top ? -1 : 1, from_top ? -window : window, strict,
                    selection.kind == kInterval ? 0 : selection.count};
}

EndRequest::Range EndRequest::among(std::span<const Enclosed> pairs, double tau) const {
  // Rounding the entries splits the copies of an eigenvalue by about this many roundings.
  constexpr double kSplit = 8;
  const auto is_before = [&](const Enclosed& pair) {
    if (pair.zero && window.low == 0) return strict;
    if (strict) return pair.value - pair.error - kSplit * pair.rounding <= window.low;
    return pair.value + pair.error < window.low && !(pair.zero && contains(window, 0));
  };
  const auto is_after = [&](const Enclosed& pair) {
    return pair.value - pair.error > window.high && !(pair.zero && contains(window, 0));
  };
  Range range;
  const Index known = std::ssize(pairs);
  while (range.first < known && is_before(pairs[range.first])) ++range.first;
  const Index last = count > 0 ? std::min(known, range.first + count) : known;
  for (range.end = range.first; range.end < last && !is_after(pairs[range.end]);) ++range.end;
  range.is_whole =
      range.end < known || tau >= window.high || (count > 0 && range.end - range.first == count);
  return range;
}

}  // namespace plmr
