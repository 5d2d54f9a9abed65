#include "client/output/sweep_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "client/output/plot.h"
#include "client/output/sweep_table.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

constexpr int kHues = 8;
constexpr int kChartHeight = 520;

// A longer table would make the page slow to open.
constexpr std::size_t kMostRows = 10'000;

Axis position_axis(const Sweep& sweep) {
  Axis axis{sweep.swept.front(), HUGE_VAL, -HUGE_VAL};
  if (!sweep.engine_orders.empty()) axis.title += fmt::format(" ({})", sweep.speed_unit.name);
  for (const Answer& point : sweep.points) {
    axis.low = std::min(axis.low, sweep.position(point));
    axis.high = std::max(axis.high, sweep.position(point));
  }
  return axis;
}

Axis value_axis(const Sweep& sweep, const std::vector<Curve>& curves) {
  Axis axis{sweep.whole.unit.hertz ? "frequency (Hz)" : "\u03bb", HUGE_VAL, -HUGE_VAL};
  for (const Curve& curve : curves) {
    for (const Curve::Sample& sample : curve.samples) {
      axis.low = std::min(axis.low, sample.value);
      axis.high = std::max(axis.high, sample.value);
    }
  }
  const double margin = (axis.high - axis.low) / 30;
  const bool from_zero = !sweep.engine_orders.empty() && axis.low >= 0;
  axis.low = from_zero ? 0 : axis.low - margin;
  axis.high += margin;
  return axis;
}

// The line frequency = slope |speed|, as far as it is within the axes.
void draw_engine_order(Plot& plot, const Axis& across, const Axis& up, double order, double slope) {
  for (const double sense : {-1.0, 1.0}) {
    const double inner = std::max(0.0, std::min(sense * across.low, sense * across.high));
    const double outer =
        std::min(up.high / slope, std::max(sense * across.low, sense * across.high));
    if (inner >= outer) continue;
    const Point end = {sense * outer, slope * outer};
    plot.line(std::array<Point, 2>{{{sense * inner, slope * inner}, end}}, "engine");
    plot.caption(end, fmt::format("{:g}\u00d7", order));
  }
}

void draw_shortfalls(Plot& plot, const Sweep& sweep) {
  const std::vector<Answer>& points = sweep.points;
  for (std::size_t place = 0; place < points.size(); ++place) {
    if (points[place].verdict == Verdict::kSucceeded) continue;
    const double here = sweep.position(points[place]);
    const double before = sweep.position(points[place == 0 ? 0 : place - 1]);
    const double after = sweep.position(points[std::min(place + 1, points.size() - 1)]);
    plot.band((here + std::min({before, here, after})) / 2,
              (here + std::max({before, here, after})) / 2, "shortfall");
  }
}

std::string curves_svg(const Sweep& sweep, const std::vector<Curve>& curves) {
  const Axis across = position_axis(sweep);
  const Axis up = value_axis(sweep, curves);
  Plot plot(1000, kChartHeight, across, up);
  draw_shortfalls(plot, sweep);
  for (const double order : sweep.engine_orders) {
    draw_engine_order(plot, across, up, order, order / sweep.speed_unit.per_hertz);
  }
  for (const Curve& curve : curves) {
    std::vector<Point> line;
    line.reserve(curve.samples.size());
    for (const auto [position, value] : curve.samples) line.push_back({position, value});
    if (line.size() == 1) {
      plot.dot(line.front(), fmt::format("lone hue{}", curve.branch % kHues),
               fmt::format("branch {}", curve.branch));
    } else {
      plot.line(line, fmt::format("branch hue{}", curve.branch % kHues));
    }
  }
  for (const CriticalSpeed& critical : critical_speeds(sweep)) {
    plot.dot({critical.speed, critical.frequency}, "critical",
             fmt::format("branch {} meets order {:g} at {:.5g} {}", critical.branch, critical.order,
                         critical.speed, sweep.speed_unit.name));
  }
  return plot.svg("Each branch against " + sweep.swept.front());
}

std::string curves_html(const Sweep& sweep) {
  const std::vector<Curve> curves = curves_of(sweep);
  if (curves.empty()) return "";
  std::string caption = "Each curve follows one mode by its vector. Branches";
  for (std::int64_t branch = 0; branch <= curves.back().branch && branch < kHues; ++branch) {
    caption += fmt::format(R"( <span class="key hue{0}">{0}</span>)", branch);
  }
  caption += curves.back().branch < kHues ? "." : ", and then the colours repeat.";
  if (!sweep.engine_orders.empty()) {
    caption += " The dashed lines are engine orders, and the rings critical speeds.";
  }
  const auto fell_short = [](const Answer& point) { return point.verdict != Verdict::kSucceeded; };
  if (std::ranges::any_of(sweep.points, fell_short)) caption += " The red points fell short.";
  return section_html(sweep.engine_orders.empty() ? "Branches" : "Campbell diagram", caption,
                      curves_svg(sweep, curves));
}

std::string critical_speeds_html(const Sweep& sweep) {
  if (sweep.engine_orders.empty()) return "";
  const std::vector<Column> columns = critical_speed_columns(sweep);
  if (columns.front().cells.empty()) {
    return section_html("Critical speeds", "No branch meets an engine order.", "");
  }
  return section_html("Critical speeds", "Interpolated along straight lines between the points.",
                      table_html("critical", columns));
}

std::string values_html(const Sweep& sweep) {
  std::vector<Column> columns = sweep_columns(sweep);
  std::string caption = counted(std::ssize(sweep.points), "point", "points") + '.';
  if (columns.front().cells.size() > kMostRows) {
    for (Column& column : columns) column.cells.resize(kMostRows);
    caption +=
        fmt::format(" These are the first {} rows; CSV and JSON have all.", grouped(kMostRows));
  }
  return section_html(sweep.whole.unit.hertz ? "Frequencies (Hz)" : "Eigenvalues", caption,
                      table_html("eigenvalues", columns));
}

}  // namespace

std::string sweep_report_html(const Sweep& sweep, const Provenance& provenance) {
  Certificate certificate = weakest_certificate(sweep);
  certificate.notes = sweep_notes(sweep);
  return page_html(sweep.whole, provenance,
                   certificate_html(certificate, sweep_statement(sweep), sweep_complaints(sweep)) +
                       curves_html(sweep) + critical_speeds_html(sweep) + values_html(sweep));
}

}  // namespace plmr::client
