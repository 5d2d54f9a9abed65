#pragma once

#include <string>
#include <vector>

#include "client/output/listing.h"
#include "client/output/sweep.h"

namespace plmr::client {

// For people: a row for each point and a column for each branch, or if the branches are too many,
// a row for each point and branch.
std::vector<Column> sweep_columns(const Sweep& sweep);

Listing critical_speed_listing(const Sweep& sweep);
std::vector<Column> critical_speed_columns(const Sweep& sweep);

// What goes to standard output. With JSON Lines, the first `already_printed` points are left out.
std::string format_sweep(const Sweep& sweep, Format format, std::size_t already_printed = 0);

}  // namespace plmr::client
