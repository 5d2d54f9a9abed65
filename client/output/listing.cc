#include "client/output/listing.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "client/output/json.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

std::string cell_text(const Cell& cell, Format format) {
  const bool csv = format == Format::kCsv;
  if (const auto* text = std::get_if<std::string>(&cell)) {
    return csv ? csv_field(*text) : printable(*text);
  }
  if (const auto* flag = std::get_if<bool>(&cell)) return *flag ? "true" : "false";
  if (const auto* whole = std::get_if<std::int64_t>(&cell)) return std::to_string(*whole);
  if (const auto* real = std::get_if<double>(&cell)) {
    return csv ? fmt::format("{}", *real) : fmt::format("{:.6g}", *real);
  }
  return csv ? "" : "-";
}

// The power of ten of the first digit, after rounding.
int exponent_of(double number, int digits) {
  const std::string text = fmt::format("{:.{}e}", number, digits - 1);
  return std::stoi(text.substr(text.find('e') + 1));
}

void line_up_points(std::vector<std::string>& cells) {
  const auto fraction = [](const std::string& cell) {
    return cell.size() - std::min(cell.find('.'), cell.size());
  };
  std::size_t longest = 0;
  for (const std::string& cell : cells) longest = std::max(longest, fraction(cell));
  for (std::string& cell : cells) cell.append(longest - fraction(cell), ' ');
}

std::string listing_csv(const Listing& listing) {
  std::string text;
  for (const std::string& field : listing.fields) text += csv_field(field) + ',';
  text.back() = '\n';
  for (const std::vector<Cell>& record : listing.records) {
    for (const Cell& cell : record) text += cell_text(cell, Format::kCsv) + ',';
    text.back() = '\n';
  }
  return text;
}

std::string listing_table(const Listing& listing) {
  std::vector<Column> columns(listing.fields.size());
  for (std::size_t field = 0; field < columns.size(); ++field) {
    Column& column = columns[field];
    column.heading = listing.fields[field];
    std::ranges::replace(column.heading, '_', ' ');
    for (const std::vector<Cell>& record : listing.records) {
      const Cell& cell = record[field];
      column.right_aligned |=
          std::holds_alternative<std::int64_t>(cell) || std::holds_alternative<double>(cell);
      column.cells.push_back(cell_text(cell, Format::kTable));
    }
  }
  return align_columns(columns);
}

}  // namespace

std::string format_listing(const Listing& listing, Format format) {
  if (format == Format::kTable) return listing_table(listing);
  if (format == Format::kCsv) return listing_csv(listing);
  return format == Format::kJson ? listing_json(listing) : listing_json_lines(listing);
}

std::vector<std::string> number_cells(const std::vector<double>& numbers, int digits,
                                      const std::vector<bool>& negligible) {
  std::vector<std::optional<int>> exponents(numbers.size());
  std::optional<int> least;
  int most = 0;
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    const bool ignored = !negligible.empty() && negligible[row];
    if (ignored || numbers[row] == 0 || !std::isfinite(numbers[row])) continue;
    const int exponent = exponent_of(numbers[row], digits);
    exponents[row] = exponent;
    least = std::min(least.value_or(exponent), exponent);
    most = std::max(most, exponent);
  }
  constexpr int kLeastPlainExponent = -4;
  const bool plain = least && *least >= kLeastPlainExponent && most < digits - 1;
  std::vector<std::string> cells;
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    if (std::isnan(numbers[row])) {
      cells.emplace_back("-");
    } else if (plain) {
      const int decimals = digits - 1 - exponents[row].value_or(*least);
      cells.push_back(fmt::format("{:.{}f}", numbers[row], decimals));
    } else {
      cells.push_back(fmt::format("{:.{}e}", numbers[row], digits - 1));
    }
  }
  line_up_points(cells);
  return cells;
}

std::string align_columns(const std::vector<Column>& columns) {
  std::vector<std::string> lines(columns.front().cells.size() + 1);
  for (const Column& column : columns) {
    std::size_t width = text_width(column.heading);
    for (const std::string& cell : column.cells) width = std::max(width, text_width(cell));
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const std::string& cell = line == 0 ? column.heading : column.cells[line - 1];
      const std::string padding(width - text_width(cell), ' ');
      lines[line] += column.right_aligned ? padding + cell : cell + padding;
      lines[line] += "   ";
    }
  }
  std::string text;
  for (const std::string& line : lines) {
    text.append(line, 0, line.find_last_not_of(' ') + 1).push_back('\n');
  }
  return text;
}

}  // namespace plmr::client
