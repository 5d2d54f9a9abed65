#include "core/function/table.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>

#include "core/error.h"
#include "core/function/outward.h"
#include "core/function/program.h"
#include "core/messages.h"

namespace plmr {
namespace {

constexpr std::size_t kLongestSeries = 129;

void require_finite(std::span<const double> numbers) {
  if (std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); })) return;
  throw InputError("the table has a number that is not finite");
}

void require_ascending(std::span<const double> x) {
  if (x.size() < 2) throw InputError("a table needs at least two points");
  require_finite(x);
  const auto fault = std::ranges::adjacent_find(x, std::greater_equal());
  if (fault == x.end()) return;
  throw InputError("the table's first column must ascend strictly, but " + exact_text(fault[0]) +
                   " is followed by " + exact_text(fault[1]));
}

// Clenshaw's recurrence.
double chebyshev_sum(std::span<const double> series, double t) {
  double next = 0;
  double after_next = 0;
  for (std::size_t k = series.size(); k-- > 1;) {
    after_next = std::exchange(next, series[k] + 2 * t * next - after_next);
  }
  return series[0] + t * next - after_next;
}

std::vector<double> chebyshev_derivative(std::span<const double> series) {
  std::vector<double> derivative(series.size() + 1);
  for (std::size_t k = series.size(); k-- > 1;) {
    derivative[k - 1] = derivative[k + 1] + 2 * static_cast<double>(k) * series[k];
  }
  derivative[0] /= 2;
  derivative.pop_back();
  return derivative;
}

// With a margin for its own rounding.
double chebyshev_bound(std::span<const double> series) {
  double sum = 0;
  for (const double coefficient : series) sum += std::abs(coefficient);
  return sum * (1 + 1e-10);
}

}  // namespace

Table::Table(std::vector<double> x, std::vector<double> y) : x_(std::move(x)), y_(std::move(y)) {
  if (x_.size() != y_.size()) throw InputError("the table's two columns differ in length");
  require_ascending(x_);
  require_finite(y_);
  finish();
}

Table::Table(std::vector<double> x, std::vector<std::vector<double>> series, double largest_jump)
    : x_(std::move(x)) {
  require_ascending(x_);
  if (series.size() + 1 != x_.size()) throw InputError("the table needs a series for each piece");
  for (std::vector<double>& piece : series) {
    if (piece.empty() || piece.size() > kLongestSeries) {
      throw InputError("a piece of a table needs from 1 to " + std::to_string(kLongestSeries) +
                       " coefficients");
    }
    require_finite(piece);
    const double left = chebyshev_sum(piece, -1);
    const double right = chebyshev_sum(piece, 1);
    if (y_.empty()) y_.push_back(left);
    if (!(std::abs(y_.back() - left) <= largest_jump + 1e-12 * chebyshev_bound(piece))) {
      throw InputError("the table jumps at " + exact_text(x_[y_.size() - 1]) +
                       ", and must be continuous");
    }
    y_.back() = middle({y_.back(), left});
    y_.push_back(right);

    piece.resize(std::max<std::size_t>(piece.size(), 2));
    piece[0] -= middle({left, right});
    piece[1] -= right / 2 - left / 2;
    Bow& bow = bows_.emplace_back();
    bow.slope_series = chebyshev_derivative(piece);
    bow.size = chebyshev_bound(piece);
    bow.steepness = chebyshev_bound(bow.slope_series);
    bow.curvature = chebyshev_bound(chebyshev_derivative(bow.slope_series));
    bow.series = std::move(piece);
  }
  finish();
}

void Table::finish() {
  for (std::size_t piece = 0; piece + 1 < x_.size(); ++piece) {
    wholes_.push_back(enclose_piece(piece, {x_[piece], x_[piece + 1]}));
    if (!std::isfinite(width(wholes_.back().slope) + (x_[piece + 1] - x_[piece]))) {
      throw InputError("the table's slope overflows after " + exact_text(x_[piece]));
    }
  }
  const auto hash = [this](std::span<const double> numbers) {
    for (const double number : numbers) fingerprint_ = hash_with(fingerprint_, number);
  };
  hash(x_);
  hash(y_);
  for (const Bow& bow : bows_) hash(bow.series);
}

std::size_t Table::piece_at(double x) const {
  return std::upper_bound(x_.begin() + 1, x_.end() - 1, x) - (x_.begin() + 1);
}

ValueAndSlope Table::evaluate(double x) const {
  constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();
  if (!(x >= x_.front() && x <= x_.back())) return {kUndefined, kUndefined};
  const std::size_t piece = piece_at(x);
  const double length = x_[piece + 1] - x_[piece];
  const double share = (x - x_[piece]) / length;
  ValueAndSlope result = {std::lerp(y_[piece], y_[piece + 1], share),
                          (y_[piece + 1] - y_[piece]) / length};
  if (bows_.empty()) return result;
  result.value += chebyshev_sum(bows_[piece].series, 2 * share - 1);
  result.slope += chebyshev_sum(bows_[piece].slope_series, 2 * share - 1) * 2 / length;
  return result;
}

Enclosure Table::enclose_piece(std::size_t piece, Interval x) const {
  const Interval length = exactly(x_[piece + 1]) - exactly(x_[piece]);
  const Interval rise = exactly(y_[piece + 1]) - exactly(y_[piece]);
  const Interval share = intersection((x - exactly(x_[piece])) / length, {0, 1});
  const Enclosure line = {intersection(exactly(y_[piece]) + rise * share,
                                       hull(exactly(y_[piece]), exactly(y_[piece + 1]))),
                          rise / length};
  if (bows_.empty()) return line;

  // The mean value theorem twice, around the middle.
  const Bow& bow = bows_[piece];
  const Interval t = exactly(2) * share - exactly(1);
  const Interval offsets = t - exactly(middle(t));
  const double rounding = 4 * static_cast<double>(bow.series.size() * bow.series.size()) * kEpsilon;
  const Interval slope = exactly(chebyshev_sum(bow.slope_series, middle(t))) +
                         plus_minus(rounding * bow.steepness) + plus_minus(bow.curvature) * offsets;
  const Interval value = exactly(chebyshev_sum(bow.series, middle(t))) +
                         plus_minus(rounding * bow.size) + slope * offsets;
  return {line.value + intersection(value, plus_minus(bow.size)),
          line.slope + intersection(slope, plus_minus(bow.steepness)) * exactly(2) / length};
}

Enclosure Table::enclose(Interval x) const {
  const Interval extent = {x_.front(), x_.back()};
  const Regularity regularity = regularity_within(x, extent);
  if (regularity == Regularity::kUndefined) return {kWholeLine, kWholeLine, regularity};
  x = intersection(x, extent);
  std::size_t first = piece_at(x.low);
  std::size_t last = piece_at(x.high);
  // An interval that ends at a corner has the slope of its own side, and a point has both.
  if (last > 0 && x.high == x_[last]) --(x.low < x.high ? last : first);

  Enclosure result = enclose_piece(first, intersection(x, {x_[first], x_[first + 1]}));
  for (std::size_t piece = first + 1; piece <= last; ++piece) {
    const Enclosure part =
        piece < last ? wholes_[piece] : enclose_piece(piece, {x_[piece], x.high});
    result = {hull(result.value, part.value), hull(result.slope, part.slope)};
  }
  result.regularity = regularity;
  result.has_corner = first < last;
  return result;
}

}  // namespace plmr
