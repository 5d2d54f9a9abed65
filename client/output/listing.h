#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "client/output/answer.h"

namespace plmr::client {

// std::monostate is a value that is not known.
using Cell = std::variant<std::monostate, bool, std::int64_t, double, std::string>;

// Records with the same fields.
struct Listing {
  std::vector<std::string> fields;
  std::vector<std::vector<Cell>> records;
};

// In JSON, an array of objects.
std::string format_listing(const Listing& listing, Format format);

struct Column {
  std::string heading;
  bool right_aligned = false;
  std::vector<std::string> cells;  // printable already
};

// Numbers to `digits` significant digits in one notation, with their points lined up. Those that
// are `negligible` have no say in the notation, and may show as zeros.
std::vector<std::string> number_cells(const std::vector<double>& numbers, int digits,
                                      const std::vector<bool>& negligible = {});

// Lines up columns of equal length under their headings.
std::string align_columns(const std::vector<Column>& columns);

}  // namespace plmr::client
