#pragma once

#include <string>

#include "client/output/answer.h"
#include "client/output/listing.h"

// Every result ends in a newline. Numbers read back exactly; those that are not finite are null.
namespace plmr::client {

std::string listing_json(const Listing& listing);
std::string listing_json_lines(const Listing& listing);

std::string answer_json(const Answer& answer);

// One line with all of answer_json() but the eigenpairs.
std::string summary_json(const Answer& answer);

// One line, with certificate.expected as "count".
std::string count_json(const Answer& answer);

}  // namespace plmr::client
