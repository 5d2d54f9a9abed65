#pragma once

#include <span>
#include <string>

#include "client/output/answer.h"
#include "client/output/listing.h"
#include "client/output/sweep.h"

// Every result ends in a newline. Numbers read back exactly; those that are not finite are null.
namespace plmr::client {

std::string listing_json(const Listing& listing);
std::string listing_json_lines(const Listing& listing);

std::string answer_json(const Answer& answer);

// A line for each eigenpair from the `first`, and one with all the rest of answer_json().
std::string eigenpair_json_lines(const Answer& answer, std::size_t first);
std::string summary_json(const Answer& answer);

std::string sweep_json(const Sweep& sweep);

// A line for each point, and one with all the rest of sweep_json().
std::string point_json_lines(std::span<const Answer> points);
std::string sweep_summary_json(const Sweep& sweep);

// One line, with certificate.expected as "count".
std::string count_json(const Answer& answer, const Listing& bins);

std::string forecast_json(const Forecast& forecast);

}  // namespace plmr::client
