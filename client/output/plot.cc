#include "client/output/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "client/output/text.h"

namespace plmr::client {
namespace {

constexpr double kLeftMargin = 64;
constexpr double kRightMargin = 36;
constexpr double kTopMargin = 10;
constexpr double kBottomMargin = 44;
constexpr int kPixelsPerXTick = 80;
constexpr int kPixelsPerYTick = 32;

// An axis narrower than this, relative to its ends, has no room for distinct ticks.
constexpr double kNarrowestAxis = 1e-10;

Axis widened(Axis axis) {
  const double size = std::max(std::abs(axis.low), std::abs(axis.high));
  if (axis.high - axis.low > kNarrowestAxis * size) return axis;
  const double margin = size > 0 ? size / 1000 : 1;
  axis.low -= margin;
  axis.high += margin;
  return axis;
}

double fraction_along(const Axis& axis, double value) {
  const double fraction = (value - axis.low) / (axis.high - axis.low);
  return std::isnan(fraction) ? 0 : std::clamp(fraction, 0.0, 1.0);
}

// The least of 1, 2 or 5 times a power of ten that is no smaller than `least`.
double round_step(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

std::string tick_label(const Axis& axis, double value, double step) {
  if (axis.scale == Axis::Scale::kWhole) return grouped(std::llround(value));
  if (axis.scale == Axis::Scale::kPowersOfTen) return fmt::format("1e{}", std::lround(value));
  const double size = std::max(std::abs(axis.low), std::abs(axis.high));
  const int digits = 1 + static_cast<int>(std::ceil(std::log10(size / step)));
  constexpr int kPlainDigits = 5;  // so that 20000 is not written 2e+04
  return fmt::format("{:.{}g}", value, std::max(digits, kPlainDigits));
}

}  // namespace

std::vector<AxisTick> axis_ticks(const Axis& axis, int most) {
  double step = round_step((axis.high - axis.low) / most);
  if (axis.scale != Axis::Scale::kLinear) step = std::max(step, 1.0);
  std::vector<AxisTick> ticks;
  const double first = std::ceil(axis.low / step);
  for (int tick = 0; tick <= most && (first + tick) * step <= axis.high; ++tick) {
    const double value = (first + tick) * step;
    ticks.push_back({value, tick_label(axis, value, step)});
  }
  return ticks;
}

Plot::Plot(int width, int height, Axis x, Axis y)
    : width_(width), height_(height), x_(widened(std::move(x))), y_(widened(std::move(y))) {}

double Plot::pixel_x(double x) const {
  return kLeftMargin + fraction_along(x_, x) * (width_ - kLeftMargin - kRightMargin);
}

double Plot::pixel_y(double y) const {
  return kTopMargin + (1 - fraction_along(y_, y)) * (height_ - kTopMargin - kBottomMargin);
}

void Plot::line(std::span<const Point> points, std::string_view style) {
  constexpr double kLeastMove = 0.4;  // pixels: less cannot be seen, and would only swell the page
  marks_ += fmt::format(R"(<polyline class="{}" points=")", style);
  Point drawn = {-1, -1};
  for (const Point& point : points) {
    const Point pixel = {pixel_x(point.x), pixel_y(point.y)};
    const bool moved = std::hypot(pixel.x - drawn.x, pixel.y - drawn.y) >= kLeastMove;
    if (!moved && &point != &points.back()) continue;
    marks_ += fmt::format("{:.1f},{:.1f} ", pixel.x, pixel.y);
    drawn = pixel;
  }
  marks_ += "\"/>\n";
}

void Plot::dot(Point point, std::string_view style, std::string_view title) {
  marks_ += fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}"><title>{}</title></circle>)",
                        style, pixel_x(point.x), pixel_y(point.y), html_escaped(title));
}

void Plot::caption(Point point, std::string_view words) {
  marks_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}">{}</text>)", pixel_x(point.x) + 5,
                        pixel_y(point.y) + 4, html_escaped(words));
}

void Plot::rug(std::span<const double> positions, std::string_view style) {
  std::set<double> columns;
  for (const double position : positions) {
    if (position >= x_.low && position <= x_.high) columns.insert(std::round(pixel_x(position)));
  }
  marks_ += fmt::format(R"(<path class="{}" d=")", style);
  for (const double column : columns) marks_ += fmt::format("M{} {}v-10", column, pixel_y(y_.low));
  marks_ += "\"/>\n";
}

void Plot::band(double from, double to, std::string_view style) {
  constexpr double kLeastWidth = 2;
  marks_ += fmt::format(
      R"(<rect class="{}" x="{:.1f}" y="{}" width="{:.1f}" height="{}"/>)", style, pixel_x(from),
      kTopMargin, std::max(pixel_x(to) - pixel_x(from), kLeastWidth), pixel_y(y_.low) - kTopMargin);
}

std::string Plot::svg(std::string_view description) const {
  const double left = pixel_x(x_.low);
  const double right = pixel_x(x_.high);
  const double bottom = pixel_y(y_.low);
  std::string text = fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">)", width_,
                                 height_, html_escaped(description));
  const auto label = [&](double x, double y, std::string_view anchor, std::string_view words) {
    text += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                        html_escaped(words));
  };
  std::string grid;
  for (const AxisTick& tick : axis_ticks(x_, width_ / kPixelsPerXTick)) {
    grid += fmt::format("M{:.1f} {}V{}", pixel_x(tick.value), kTopMargin, bottom);
    label(pixel_x(tick.value), bottom + 17, "middle", tick.label);
  }
  for (const AxisTick& tick : axis_ticks(y_, height_ / kPixelsPerYTick)) {
    grid += fmt::format("M{} {:.1f}H{}", left, pixel_y(tick.value), right);
    label(left - 7, pixel_y(tick.value) + 4, "end", tick.label);
  }
  label((left + right) / 2, height_ - 6, "middle", x_.title);
  text += R"svg(<g transform="rotate(-90)">)svg";
  label(-(kTopMargin + bottom) / 2, 12, "middle", y_.title);
  text += fmt::format(R"(</g><path class="grid" d="{}"/><path class="axes" d="M{} {}V{}H{}"/>)",
                      grid, left, kTopMargin, bottom, right);
  return text + '\n' + marks_ + "</svg>\n";
}

}  // namespace plmr::client
