#include "client/output/sweep_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "client/output/json.h"
#include "client/output/print.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

constexpr int kValueDigits = 8;
constexpr int kParameterDigits = 6;
constexpr std::size_t kMostBranchColumns = 10;

// A row of a table: an eigenpair of a point, or the point alone.
struct Row {
  const Answer* point = nullptr;
  const Eigenpair* pair = nullptr;
};

// As they were typed, if a few decimals give them all.
std::vector<std::string> parameter_cells(const std::vector<double>& numbers) {
  constexpr double kLargestPlain = 1e9;
  for (int decimals = 0; decimals <= kParameterDigits; ++decimals) {
    std::vector<std::string> cells;
    for (const double number : numbers) {
      std::string cell = fmt::format("{:.{}f}", number, decimals);
      if (std::abs(number) > kLargestPlain || std::stod(cell) != number) break;
      cells.push_back(std::move(cell));
    }
    if (cells.size() == numbers.size()) return cells;
  }
  return number_cells(numbers, kParameterDigits);
}

// The columns that name each row's point, then `values`, then the marks of points that fell short.
std::vector<Column> framed(const Sweep& sweep, const std::vector<Row>& rows,
                           const std::vector<Column>& values) {
  std::vector<Column> columns;
  for (const std::string& name : sweep.swept) {
    std::vector<double> numbers;
    numbers.reserve(rows.size());
    for (const Row& row : rows) numbers.push_back(row.point->parameters.at(name));
    columns.push_back({printable(name), true, parameter_cells(numbers)});
  }
  columns.insert(columns.end(), values.begin(), values.end());
  const auto fell_short = [](const Row& row) { return row.point->verdict != Verdict::kSucceeded; };
  if (std::ranges::any_of(rows, fell_short)) {
    Column& marks = columns.emplace_back();
    for (const Row& row : rows) marks.cells.emplace_back(fell_short(row) ? "uncertified" : "");
  }
  return columns;
}

std::vector<std::string> value_cells(const std::vector<Row>& rows, Unit unit) {
  std::vector<double> values;
  std::vector<bool> zeros;
  for (const Row& row : rows) {
    values.push_back(row.pair != nullptr ? unit.shown(row.pair->value) : std::nan(""));
    zeros.push_back(row.pair != nullptr && row.pair->zero);
  }
  return number_cells(values, kValueDigits, zeros);
}

std::vector<Column> long_columns(const Sweep& sweep) {
  std::vector<Row> rows;
  Column branches{"branch", true, {}};
  for (const Answer& point : sweep.points) {
    for (const Eigenpair& pair : point.eigenpairs) {
      rows.push_back({&point, &pair});
      branches.cells.push_back(pair.branch ? std::to_string(*pair.branch) : "-");
    }
  }
  const Unit unit = sweep.whole.unit;
  return framed(
      sweep, rows,
      {branches, {unit.hertz ? "frequency (Hz)" : "eigenvalue", true, value_cells(rows, unit)}});
}

Listing sweep_listing(const Sweep& sweep) {
  const Unit unit = sweep.whole.unit;
  Listing listing{{"point"}, {}};
  std::vector<std::string>& fields = listing.fields;
  fields.insert(fields.end(), sweep.swept.begin(), sweep.swept.end());
  fields.insert(fields.end(), {"branch", "index", "value", "backward_error", "error_estimate"});
  if (unit.hertz) fields.emplace_back("lambda");
  fields.emplace_back("complete");
  for (std::int64_t place = 0; place < std::ssize(sweep.points); ++place) {
    const Answer& point = sweep.points[place];
    for (const Eigenpair& pair : point.eigenpairs) {
      std::vector<Cell>& record = listing.records.emplace_back(1, Cell(place));
      for (const std::string& name : sweep.swept) record.emplace_back(point.parameters.at(name));
      record.insert(record.end(),
                    {pair.branch ? Cell(*pair.branch) : Cell(), pair.index, unit.shown(pair.value),
                     pair.backward_error, unit.shown_error(pair.value, pair.error_estimate)});
      if (unit.hertz) record.emplace_back(pair.value);
      record.emplace_back(point.certificate.complete);
    }
  }
  return listing;
}

std::string sweep_table(const Sweep& sweep) {
  const Answer& whole = sweep.whole;
  std::string text = title_line(whole) + '\n';
  if (!sweep.points.empty()) text += align_columns(sweep_columns(sweep)) + '\n';
  if (!sweep.engine_orders.empty()) {
    const std::vector<Column> columns = critical_speed_columns(sweep);
    text += columns.front().cells.empty() ? "No branch meets an engine order.\n\n"
                                          : "Critical speeds, interpolated between the points:\n" +
                                                align_columns(columns) + '\n';
  }
  return text + closing_lines(whole.statistics, sweep_notes(sweep), sweep_complaints(sweep),
                              sweep_statement(sweep));
}

}  // namespace

std::vector<Column> sweep_columns(const Sweep& sweep) {
  std::vector<Row> points;
  points.reserve(sweep.points.size());
  for (const Answer& point : sweep.points) points.push_back({&point, nullptr});
  std::map<std::int64_t, std::vector<Row>> branches;
  for (std::size_t place = 0; place < points.size(); ++place) {
    for (const Eigenpair& pair : sweep.points[place].eigenpairs) {
      if (!pair.branch) return long_columns(sweep);
      branches.try_emplace(*pair.branch, points).first->second[place].pair = &pair;
      if (branches.size() > kMostBranchColumns) return long_columns(sweep);
    }
  }
  std::vector<Column> values;
  values.reserve(branches.size());
  for (const auto& [branch, rows] : branches) {
    values.push_back({fmt::format("branch {}", branch), true, value_cells(rows, sweep.whole.unit)});
  }
  return framed(sweep, points, values);
}

Listing critical_speed_listing(const Sweep& sweep) {
  Listing listing{{"order", "branch", "speed", "frequency"}, {}};
  for (const CriticalSpeed& critical : critical_speeds(sweep)) {
    listing.records.push_back(
        {critical.order, critical.branch, critical.speed, critical.frequency});
  }
  return listing;
}

std::vector<Column> critical_speed_columns(const Sweep& sweep) {
  constexpr int kDigits = 5;
  Column orders{"order", true, {}};
  Column branches{"branch", true, {}};
  std::vector<double> speeds;
  std::vector<double> frequencies;
  for (const CriticalSpeed& critical : critical_speeds(sweep)) {
    orders.cells.push_back(fmt::format("{:g}", critical.order));
    branches.cells.push_back(std::to_string(critical.branch));
    speeds.push_back(critical.speed);
    frequencies.push_back(critical.frequency);
  }
  const auto cells = [](const std::vector<double>& numbers) {
    constexpr double kLeastWithMoreDigits = 9999;  // so that 12000 rpm is not written 1.2000e+04
    const bool large = std::ranges::any_of(
        numbers, [](double number) { return std::abs(number) > kLeastWithMoreDigits; });
    return number_cells(numbers, large ? kDigits + 2 : kDigits);
  };
  return {orders,
          branches,
          {fmt::format("speed ({})", sweep.speed_unit.name), true, cells(speeds)},
          {"frequency (Hz)", true, cells(frequencies)}};
}

std::string format_sweep(const Sweep& sweep, Format format, std::size_t already_printed) {
  if (format == Format::kTable) return sweep_table(sweep);
  if (format == Format::kJson) return sweep_json(sweep);
  if (format == Format::kCsv) return format_listing(sweep_listing(sweep), format);
  return point_json_lines(std::span(sweep.points).subspan(already_printed)) +
         sweep_summary_json(sweep);
}

}  // namespace plmr::client
