#include "client/output/modal_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "client/output/print.h"

namespace plmr::client {
namespace {

constexpr int kFrequencyDigits = 9;

Column mode_numbers(const Answer& answer) {
  Column numbers{"mode", true, {}};
  for (const Eigenpair& pair : answer.eigenpairs) {
    numbers.cells.push_back(std::to_string(pair.index + 1));
  }
  return numbers;
}

void add_percentages(const std::vector<Motions>& fractions, std::string_view prefix,
                     std::size_t first, std::vector<Column>& columns) {
  for (std::size_t motion = first; motion < first + 3; ++motion) {
    Column column{fmt::format("{}{} %", prefix, kMotionNames.at(motion)), true, {}};
    for (const Motions& row : fractions) {
      column.cells.push_back(std::isnan(row[motion]) ? "-"
                                                     : fmt::format("{:.2f}", 100 * row[motion]));
    }
    columns.push_back(std::move(column));
  }
}

void add_masses(const Modal& modal, std::size_t first, std::vector<Column>& columns) {
  add_percentages(mass_fractions(modal), "", first, columns);
  add_percentages(running_mass_fractions(modal), "sum ", first, columns);
}

}  // namespace

Motions effective_mass(const Motions& participation) {
  Motions mass = participation;
  for (double& entry : mass) entry *= entry;
  return mass;
}

std::vector<Motions> mass_fractions(const Modal& modal) {
  std::vector<Motions> fractions;
  if (!modal.total_mass) return fractions;
  for (const Motions& participation : modal.participation) {
    Motions& row = fractions.emplace_back(effective_mass(participation));
    for (std::size_t motion = 0; motion < row.size(); ++motion) {
      const double total = (*modal.total_mass)[motion];
      row[motion] = total > 0 ? row[motion] / total : std::nan("");
    }
  }
  return fractions;
}

std::vector<Motions> running_mass_fractions(const Modal& modal) {
  std::vector<Motions> sums = mass_fractions(modal);
  for (std::size_t row = 1; row < sums.size(); ++row) {
    std::ranges::transform(sums[row], sums[row - 1], sums[row].begin(), std::plus());
  }
  return sums;
}

std::vector<Column> mode_columns(const Answer& answer) {
  Column errors{"error (Hz)", true, {}};
  Column remarks;
  for (const Eigenpair& pair : answer.eigenpairs) {
    errors.cells.push_back(
        fmt::format("{:.1e}", answer.unit.shown_error(pair.value, pair.error_estimate)));
    const char* kind = pair.zero ? "rigid" : "";
    remarks.cells.emplace_back(pair.uncertified ? "uncertified" : kind);
  }
  std::vector<Column> columns = {mode_numbers(answer),
                                 value_column(answer, answer.unit, kFrequencyDigits), errors};
  if (answer.modal && answer.modal->total_mass) add_masses(*answer.modal, 0, columns);
  if (!std::ranges::all_of(remarks.cells, &std::string::empty)) columns.push_back(remarks);
  return columns;
}

std::vector<Column> rotation_columns(const Answer& answer) {
  const std::optional<Modal>& modal = answer.modal;
  if (!modal || !modal->total_mass || std::isnan(modal->total_mass->back())) return {};
  std::vector<Column> columns = {mode_numbers(answer)};
  add_masses(*modal, 3, columns);
  return columns;
}

std::string total_mass_text(const Motions& total, std::size_t first) {
  std::string text;
  for (std::size_t motion = first; motion < first + 3; ++motion) {
    text += fmt::format("{}{} {:.6e}", text.empty() ? "" : ", ", kMotionNames.at(motion),
                        total[motion]);
  }
  return text;
}

std::string modal_tables(const Answer& answer) {
  std::string text = align_columns(mode_columns(answer));
  if (!answer.modal || !answer.modal->total_mass) return text;
  const Motions& total = *answer.modal->total_mass;
  text += fmt::format("Effective masses, of the totals {}\n", total_mass_text(total, 0));
  const std::vector<Column> rotations = rotation_columns(answer);
  if (rotations.empty()) return text;
  return fmt::format("{}\n{}About the origin, of the totals {}\n", text, align_columns(rotations),
                     total_mass_text(total, 3));
}

void add_modal_fields(const Answer& answer, Listing& listing) {
  listing.fields.insert(listing.fields.end(), {"mode", "rigid"});
  for (std::size_t row = 0; row < listing.records.size(); ++row) {
    listing.records[row].emplace_back(answer.eigenpairs[row].index + 1);
    listing.records[row].emplace_back(answer.eigenpairs[row].zero);
  }
  if (!answer.modal || !answer.modal->total_mass) return;
  for (const char* quantity : {"participation", "effective_mass"}) {
    for (const char* motion : kMotionNames) {
      listing.fields.push_back(fmt::format("{}_{}", quantity, motion));
    }
  }
  for (std::size_t row = 0; row < listing.records.size(); ++row) {
    const Motions& participation = answer.modal->participation[row];
    for (const Motions& quantity : {participation, effective_mass(participation)}) {
      for (const double entry : quantity) {
        Cell& cell = listing.records[row].emplace_back();
        if (!std::isnan(entry)) cell.emplace<double>(entry);
      }
    }
  }
}

}  // namespace plmr::client
