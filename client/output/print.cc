#include "client/output/print.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/output/json.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// Four beyond the eight that are promised, to tell close eigenvalues apart.
constexpr int kTableDigits = 12;

std::string value_text(double value) {
  std::string text = fmt::format("{:#.{}g}", value, kTableDigits);
  if (text.ends_with(".0")) text = fmt::format("{:.{}e}", value, kTableDigits - 1);
  return text;
}

void line_up_points(Column& column) {
  const auto fraction = [](const std::string& cell) {
    return cell.size() - std::min(cell.find('.'), cell.size());
  };
  std::size_t longest = 0;
  for (const std::string& cell : column.cells) longest = std::max(longest, fraction(cell));
  for (std::string& cell : column.cells) cell.append(longest - fraction(cell), ' ');
}

std::string answer_table(const Answer& answer) {
  std::string text = printable(answer.problem.name);
  text += fmt::format("{}{}\n\n", text.empty() ? "" : ": ", problem_text(answer.problem));
  if (!answer.eigenpairs.empty()) text += align_columns(eigenpair_columns(answer)) + '\n';
  if (answer.statistics.seconds > 0) text += work_text(answer.statistics) + '\n';
  for (const std::string& note : answer.certificate.notes) {
    text += fmt::format("Note: {}\n", printable(note));
  }
  for (const std::string& complaint : complaints(answer)) {
    text += fmt::format("Reason: {}\n", printable(complaint));
  }
  return text + statement(answer) + '\n';
}

}  // namespace

Listing eigenpair_listing(std::span<const Eigenpair> eigenpairs, Unit unit) {
  Listing listing{{"index", "value", "backward_error", "error_estimate"}, {}};
  if (unit.hertz) listing.fields.emplace_back("lambda");
  for (const Eigenpair& pair : eigenpairs) {
    listing.records.push_back({pair.index, unit.shown(pair.value), pair.backward_error,
                               unit.shown_error(pair.value, pair.error_estimate)});
    if (unit.hertz) listing.records.back().emplace_back(pair.value);
  }
  return listing;
}

std::vector<Column> eigenpair_columns(const Answer& answer) {
  const Unit unit = answer.unit;
  Column indices{"index", true, {}};
  Column frequencies{"frequency (Hz)", true, {}};
  Column values{"eigenvalue", true, {}};
  Column estimates{unit.hertz ? "error estimate (Hz)" : "error estimate", true, {}};
  Column backward_errors{"backward error", true, {}};
  for (const Eigenpair& pair : answer.eigenpairs) {
    indices.cells.push_back(std::to_string(pair.index));
    if (unit.hertz) frequencies.cells.push_back(value_text(unit.shown(pair.value)));
    values.cells.push_back(value_text(pair.value));
    estimates.cells.push_back(
        fmt::format("{:.1e}", unit.shown_error(pair.value, pair.error_estimate)));
    backward_errors.cells.push_back(fmt::format("{:.1e}", pair.backward_error));
  }
  line_up_points(frequencies);
  line_up_points(values);
  if (unit.hertz) return {indices, frequencies, estimates, values, backward_errors};
  return {indices, values, estimates, backward_errors};
}

std::string format_answer(const Answer& answer, Format format, std::size_t already_printed) {
  if (format == Format::kTable) return answer_table(answer);
  if (format == Format::kJson) return answer_json(answer);
  const std::span rest = std::span(answer.eigenpairs).subspan(already_printed);
  const std::string records = format_listing(eigenpair_listing(rest, answer.unit), format);
  return format == Format::kCsv ? records : records + summary_json(answer);
}

std::string format_count(const Answer& answer, Format format) {
  const Certificate& certificate = answer.certificate;
  if (format == Format::kTable) return fmt::format("{}\n", certificate.expected);
  if (format != Format::kCsv) return count_json(answer);
  return fmt::format("count,complete,basis\n{},{},{}\n", certificate.expected, certificate.complete,
                     name_of(certificate.basis));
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
