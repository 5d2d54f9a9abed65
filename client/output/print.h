#pragma once

#include <string>
#include <vector>

#include "client/output/answer.h"
#include "client/output/listing.h"

namespace plmr::client {

// The first line of a table, which names the problem.
std::string title_line(const Answer& answer);

// Its last lines.
std::string closing_lines(const Statistics& statistics, const std::vector<std::string>& notes,
                          const std::vector<std::string>& reasons, const std::string& sentence);

Column value_column(const Answer& answer, Unit unit, int digits);

// The eigenpairs for people.
std::vector<Column> eigenpair_columns(const Answer& answer);

// What goes to standard output. With JSON Lines, the first `already_printed` pairs are left out.
std::string format_answer(const Answer& answer, Format format, std::size_t already_printed = 0);

// `bins` is empty for a single count.
std::string format_count(const Answer& answer, const std::vector<Bin>& bins, Format format);

std::string format_forecast(const Forecast& forecast, Format format);

std::string history_csv(const Answer& answer);

}  // namespace plmr::client
