#include "client/output/print.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/output/json.h"
#include "client/output/modal_table.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// Four beyond the eight that are promised, to tell close eigenvalues apart.
constexpr int kTableDigits = 12;

bool has_columns(const Answer& answer) {
  return std::ranges::any_of(answer.eigenpairs,
                             [](const Eigenpair& pair) { return pair.column.has_value(); });
}

bool has_uncertified(const Answer& answer) {
  return std::ranges::any_of(answer.eigenpairs, &Eigenpair::uncertified);
}

std::string answer_table(const Answer& answer) {
  std::string text = title_line(answer) + '\n';
  if (!answer.eigenpairs.empty()) {
    text += answer.modal ? modal_tables(answer) : align_columns(eigenpair_columns(answer));
    text += '\n';
  }
  return text + closing_lines(answer.statistics, answer.certificate.notes, complaints(answer),
                              statement(answer));
}

Listing eigenpair_listing(const Answer& answer) {
  const Unit unit = answer.unit;
  const bool columns = has_columns(answer);
  const bool uncertified = has_uncertified(answer);
  Listing listing{{"index", "value", "backward_error", "error_estimate"}, {}};
  if (unit.hertz) listing.fields.emplace_back("lambda");
  if (columns) listing.fields.emplace_back("column");
  if (uncertified) listing.fields.emplace_back("uncertified");
  for (const Eigenpair& pair : answer.eigenpairs) {
    listing.records.push_back({pair.index, unit.shown(pair.value), pair.backward_error,
                               unit.shown_error(pair.value, pair.error_estimate)});
    std::vector<Cell>& record = listing.records.back();
    if (unit.hertz) record.emplace_back(pair.value);
    if (columns) record.emplace_back(pair.column.value_or(-1));
    if (uncertified) record.emplace_back(pair.uncertified);
  }
  if (answer.modal) add_modal_fields(answer, listing);
  return listing;
}

Listing bin_listing(const std::vector<Bin>& bins, Unit unit) {
  Listing listing{{"low", "high", "count"}, {}};
  for (const Bin& bin : bins) {
    listing.records.push_back(
        {unit.shown(bin.interval.low), unit.shown(bin.interval.high), bin.count});
  }
  return listing;
}

std::string bin_table(const std::vector<Bin>& bins, Unit unit) {
  constexpr int kEdgeDigits = 8;
  std::vector<double> edges = {unit.shown(bins.front().interval.low)};
  Column counts{"count", true, {}};
  for (const Bin& bin : bins) {
    edges.push_back(unit.shown(bin.interval.high));
    counts.cells.push_back(std::to_string(bin.count));
  }
  const std::vector<std::string> cells = number_cells(edges, kEdgeDigits);
  return align_columns({{unit.hertz ? "low (Hz)" : "low", true, {cells.begin(), cells.end() - 1}},
                        {unit.hertz ? "high (Hz)" : "high", true, {cells.begin() + 1, cells.end()}},
                        counts});
}

}  // namespace

std::string title_line(const Answer& answer) {
  std::string text = printable(answer.problem.name);
  text += (text.empty() ? "" : ": ") + problem_text(answer.problem);
  if (!answer.parameters.empty()) text += ", " + printable(parameters_text(answer.parameters));
  return text + '\n';
}

std::string closing_lines(const Statistics& statistics, const std::vector<std::string>& notes,
                          const std::vector<std::string>& reasons, const std::string& sentence) {
  std::string text = statistics.seconds > 0 ? work_text(statistics) + '\n' : "";
  for (const std::string& note : notes) text += fmt::format("Note: {}\n", printable(note));
  for (const std::string& reason : reasons) text += fmt::format("Reason: {}\n", printable(reason));
  return text + sentence + '\n';
}

Column value_column(const Answer& answer, Unit unit, int digits) {
  std::vector<double> values;
  std::vector<bool> zeros;
  for (const Eigenpair& pair : answer.eigenpairs) {
    values.push_back(unit.shown(pair.value));
    zeros.push_back(pair.zero);
  }
  return {unit.hertz ? "frequency (Hz)" : "eigenvalue", true, number_cells(values, digits, zeros)};
}

std::vector<Column> eigenpair_columns(const Answer& answer) {
  const Unit unit = answer.unit;
  Column indices{"index", true, {}};
  Column estimates{unit.hertz ? "error estimate (Hz)" : "error estimate", true, {}};
  Column backward_errors{"backward error", true, {}};
  Column given{"column", true, {}};
  Column remarks{"", false, {}};
  for (const Eigenpair& pair : answer.eigenpairs) {
    indices.cells.push_back(std::to_string(pair.index));
    estimates.cells.push_back(
        fmt::format("{:.1e}", unit.shown_error(pair.value, pair.error_estimate)));
    backward_errors.cells.push_back(fmt::format("{:.1e}", pair.backward_error));
    given.cells.push_back(pair.column ? std::to_string(*pair.column) : "-");
    remarks.cells.emplace_back(pair.uncertified ? "uncertified" : "");
  }
  std::vector<Column> columns = {indices, value_column(answer, unit, kTableDigits), estimates};
  if (unit.hertz) columns.push_back(value_column(answer, Unit(), kTableDigits));
  columns.push_back(backward_errors);
  if (has_columns(answer)) columns.push_back(given);
  if (has_uncertified(answer)) columns.push_back(remarks);
  return columns;
}

std::string format_answer(const Answer& answer, Format format, std::size_t already_printed) {
  if (format == Format::kTable) return answer_table(answer);
  if (format == Format::kJson) return answer_json(answer);
  if (format == Format::kCsv) return format_listing(eigenpair_listing(answer), format);
  return eigenpair_json_lines(answer, already_printed) + summary_json(answer);
}

std::string format_count(const Answer& answer, const std::vector<Bin>& bins, Format format) {
  const Certificate& certificate = answer.certificate;
  if (format == Format::kTable) {
    return bins.empty() ? fmt::format("{}\n", certificate.expected) : bin_table(bins, answer.unit);
  }
  const Listing listing = bin_listing(bins, answer.unit);
  if (format != Format::kCsv) return count_json(answer, listing);
  if (!bins.empty()) return format_listing(listing, format);
  return fmt::format("count,complete,basis\n{},{},{}\n", certificate.expected, certificate.complete,
                     name_of(certificate.basis));
}

std::string format_forecast(const Forecast& forecast, Format format) {
  if (format == Format::kCsv) {
    const auto whole = [](std::uint64_t bytes) {
      return static_cast<std::int64_t>(std::min<std::uint64_t>(bytes, INT64_MAX));
    };
    return format_listing({{"route", "bytes", "allowed_bytes", "factor_flops", "factor_entries",
                            "factorizations", "solves"},
                           {{forecast.route, whole(forecast.bytes), whole(forecast.allowed_bytes),
                             forecast.factor_flops, forecast.factor_entries,
                             forecast.factorizations, forecast.solves}}},
                          format);
  }
  if (format != Format::kTable) return forecast_json(forecast);
  std::string text = fmt::format("Route:  {}\nMemory: about {}", printable(forecast.route),
                                 size_text(forecast.bytes));
  if (forecast.allowed_bytes > 0)
    text += fmt::format(", of {} allowed", size_text(forecast.allowed_bytes));
  text += fmt::format("\nWork:   about {} and {}\n",
                      counted(forecast.factorizations, "factorization", "factorizations"),
                      counted(forecast.solves, "solve", "solves"));
  if (forecast.factor_entries > 0) {
    text += fmt::format("Factor: {} entries, {:.2g} operations\n", grouped(forecast.factor_entries),
                        forecast.factor_flops);
  }
  for (const std::string& note : forecast.notes) text += fmt::format("Note: {}\n", printable(note));
  return text;
}

std::string history_csv(const Answer& answer) {
  std::string text = "slice,iteration,shift,ritz_value,backward_error\n";
  for (const Residual& residual : answer.history) {
    text += fmt::format("{},{},{},{},{}\n", residual.slice, residual.iteration,
                        answer.unit.shown(residual.shift), answer.unit.shown(residual.ritz_value),
                        residual.backward_error);
  }
  return text;
}

}  // namespace plmr::client
