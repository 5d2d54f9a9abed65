#include "client/output/charts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "client/output/plot.h"

namespace plmr::client {
namespace {

// An error that grows by more than this belongs to a new pair, in the place of one that converged.
constexpr double kMostErrorGrowth = 100;

// More curves than this only blacken the chart.
constexpr std::size_t kMostCurves = 200;

// Below rounding; also where an error of exactly zero is drawn.
constexpr double kLeastError = 1e-18;

struct Trace {
  double ritz_value = 0;
  std::size_t curve = 0;
};

// The element of `candidates` whose Ritz value is nearest.
template <class Range>
auto nearest_to(double value, const Range& candidates) {
  return std::ranges::min_element(
      candidates, {}, [&](const auto& other) { return std::abs(other.ritz_value - value); });
}

// Extends the curves of `before` by one iteration, or starts new ones.
std::vector<Trace> extend_curves(std::vector<Trace> before, std::span<const Residual> iteration,
                                 std::vector<std::vector<double>>& curves) {
  // Accurate values choose first: they have moved least, so their match is the surest.
  std::vector<Residual> residuals(iteration.begin(), iteration.end());
  std::ranges::sort(residuals, {}, &Residual::backward_error);
  std::vector<Trace> after;
  for (const Residual& residual : residuals) {
    const auto match = nearest_to(residual.ritz_value, before);
    std::size_t curve = curves.size();
    if (match != before.end() &&
        residual.backward_error <=
            kMostErrorGrowth * std::max(curves[match->curve].back(), kLeastError)) {
      curve = match->curve;
      before.erase(match);
    } else {
      curves.emplace_back();
    }
    curves[curve].push_back(residual.backward_error);
    after.push_back({residual.ritz_value, curve});
  }
  return after;
}

Axis spectrum_axis(const Answer& answer) {
  std::vector<double> ends;
  if (!answer.eigenpairs.empty()) {
    ends = {answer.eigenpairs.front().value, answer.eigenpairs.back().value};
  }
  for (const Shortfall& shortfall : answer.certificate.shortfalls) {
    ends.insert(ends.end(), {shortfall.interval.low, shortfall.interval.high});
  }
  // The interval asked for may be far wider than the spectrum, so it is the last resort.
  if (ends.empty()) ends = {answer.question.interval.low, answer.question.interval.high};
  std::erase_if(ends, [](double end) { return !std::isfinite(end); });
  if (ends.empty()) ends = {0};
  // A shift may lie beside the eigenvalues that it found, but a far one must not squeeze them.
  const auto [first, last] = std::ranges::minmax(ends);
  for (const double shift : answer.shifts) {
    if (shift >= 2 * first - last && shift <= 2 * last - first) ends.push_back(shift);
  }
  const auto [least, most] = std::ranges::minmax(ends);
  const double low = answer.unit.shown(least);
  const double high = answer.unit.shown(most);
  const double margin = (high - low) / 50;
  return {answer.unit.hertz ? "frequency (Hz)" : "\u03bb", low - margin, high + margin};
}

double error_exponent(double error) { return std::log10(std::max(kLeastError, error)); }

}  // namespace

std::vector<std::vector<double>> follow_ritz_pairs(std::span<const Residual> history) {
  std::vector<std::vector<double>> curves;
  std::vector<Trace> traces;
  while (!history.empty()) {
    const Residual first = history.front();
    const auto next = std::ranges::find_if(history, [&](const Residual& other) {
      return other.slice != first.slice || other.iteration != first.iteration;
    });
    traces = extend_curves(std::move(traces), {history.begin(), next}, curves);
    history = {next, history.end()};
    if (!history.empty() && history.front().slice != first.slice) traces.clear();
  }
  return curves;
}

std::string spectrum_svg(const Answer& answer) {
  const double found = static_cast<double>(answer.eigenpairs.size());
  Plot plot(1000, 300, spectrum_axis(answer),
            {"eigenvalues found", 0, std::max(found, 1.0), Axis::Scale::kWhole});
  for (const Shortfall& shortfall : answer.certificate.shortfalls) {
    plot.band(answer.unit.shown(shortfall.interval.low), answer.unit.shown(shortfall.interval.high),
              "shortfall");
  }
  std::vector<double> shifts;
  for (const double shift : answer.shifts) shifts.push_back(answer.unit.shown(shift));
  plot.rug(shifts, "shifts");

  std::vector<Point> stairs = {{-HUGE_VAL, 0}};
  for (const Eigenpair& pair : answer.eigenpairs) {
    const Point foot = {answer.unit.shown(pair.value), stairs.back().y};
    stairs.insert(stairs.end(), {foot, {foot.x, foot.y + 1}});
  }
  stairs.push_back({HUGE_VAL, found});
  plot.line(stairs, "stairs");
  return plot.svg("The number of eigenvalues found up to each point");
}

std::string convergence_svg(const Answer& answer) {
  const std::vector<std::vector<double>> curves = follow_ritz_pairs(answer.history);
  const double tolerance = error_exponent(answer.tolerance);
  Axis across = {"iterations in the block", 1, 2, Axis::Scale::kWhole};
  Axis up = {"backward error", std::floor(tolerance) - 1, 0, Axis::Scale::kPowersOfTen};
  std::vector<std::vector<Point>> lines;
  const std::size_t stride = curves.size() / kMostCurves + 1;
  for (std::size_t curve = 0; curve < curves.size(); curve += stride) {
    std::vector<Point>& line = lines.emplace_back();
    for (const double error : curves[curve]) {
      line.push_back({static_cast<double>(line.size() + 1), error_exponent(error)});
      across.high = std::max(across.high, line.back().x);
      up.low = std::min(up.low, std::floor(line.back().y));
    }
    // A line of one point is drawn only if it has two ends.
    if (line.size() == 1) line.push_back(line.front());
  }
  Plot plot(500, 290, across, up);
  for (const std::vector<Point>& line : lines) plot.line(line, "curve");
  plot.line(std::array<Point, 2>{{{across.low, tolerance}, {across.high, tolerance}}}, "tolerance");
  return plot.svg("The backward errors of Ritz pairs, iteration by iteration");
}

}  // namespace plmr::client
