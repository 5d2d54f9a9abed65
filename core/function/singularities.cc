#include "core/function/singularities.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "core/error.h"
#include "core/function/outward.h"
#include "core/function/tokens.h"

namespace plmr {
namespace {

// Steps of the program, over all bisections: about a second, and some thousands of poles.
constexpr std::size_t kSearchBudget = 2'000'000;
constexpr std::size_t kStepsPerBisection = 4;  // its own cost

// Singular places that are this close, relative to their size, cannot be told apart.
constexpr double kSamePlace = 256 * kEpsilon;

bool is_indivisible(Interval x, double smallest) {
  return width(x) <= 2 * kEpsilon * magnitude(x) || magnitude(x) <= 4 * smallest;
}

// Halves the set of floating-point numbers, so that no search is deeper than about 64.
double dividing_point(Interval x, double smallest) {
  if (x.low < 0 && x.high > 0) return 0;
  if (x.low == 0) x.low = smallest;
  if (x.high == 0) x.high = -smallest;
  return balanced_middle(x);
}

// The best at the ends and at two inner points, which no evenly spaced poles can all hit. In a
// narrow interval the ends suffice: where rounding decides, more samples only multiply the specks.
Regularity best_sampled(const Expression& expression, Interval x) {
  constexpr double kNarrow = 1e-6;
  const bool narrow = width(x) <= kNarrow * magnitude(x);
  Regularity best = Regularity::kUndefined;
  for (const double share : {0.0, 1.0, 0.3819660112501051, 0.7071067811865476}) {
    if (narrow && share > 0 && share < 1) break;
    const double point = (1 - share) * x.low + share * x.high;
    best = std::min(best, enclose(expression, {point, point}).regularity);
    if (best == Regularity::kSmooth) break;
  }
  return best;
}

// Rounding frays the edge of a multiple pole into many specks, which belong to it.
void append_merged(std::vector<Singularity>& found, Singularity next) {
  while (!found.empty()) {
    const Singularity& last = found.back();
    const bool points = last.kind == Regularity::kSuspect && next.kind == Regularity::kSuspect;
    const double fray = points ? std::max(width(last.place), width(next.place)) : 0;
    if (next.place.low - last.place.high > fray + kSamePlace * std::abs(next.place.low)) break;
    next = {hull(last.place, next.place), std::max(last.kind, next.kind)};
    found.pop_back();
  }
  found.push_back(next);
}

}  // namespace

double nearest_to_zero(Interval interval) {
  constexpr double kShare = 1e-50;  // a pole of fourth order does not overflow there
  constexpr double kAboveUnderflow = 1e-290;
  return std::max(kShare * std::min(magnitude(interval), 1.0), kAboveUnderflow);
}

std::vector<Singularity> find_singularities(const Expression& expression, Interval interval) {
  const double smallest = nearest_to_zero(interval) / 16;
  std::vector<Singularity> found;
  std::vector<Interval> pending = {interval};
  const std::size_t cost = expression.program().steps.size() + kStepsPerBisection;
  for (std::size_t work = 0; !pending.empty(); work += cost) {
    if (work > kSearchBudget) {
      throw InputError("the function " + quoted_text(expression.text()) +
                       " has too many poles in the interval, or cancels too badly for them to be "
                       "found: take a shorter interval, or simplify the function");
    }
    const Interval x = pending.back();
    pending.pop_back();
    const Regularity regularity = enclose(expression, x).regularity;
    if (regularity == Regularity::kSmooth) continue;
    if (regularity == Regularity::kUndefined || is_indivisible(x, smallest) ||
        best_sampled(expression, x) == regularity) {
      append_merged(found, {x, regularity});
    } else {
      const double point = dividing_point(x, smallest);
      pending.push_back({point, x.high});
      pending.push_back({x.low, point});
    }
  }
  return found;
}

}  // namespace plmr
