#pragma once

#include <span>
#include <string>

#include "client/output/answer.h"
#include "client/output/listing.h"

namespace plmr::client {

// The fields of JSON and CSV. In hertz, "value" is the frequency and "lambda" is added.
Listing eigenpair_listing(std::span<const Eigenpair> eigenpairs, Unit unit);

// The same for people, with decimal points lined up.
std::vector<Column> eigenpair_columns(const Answer& answer);

// What goes to standard output. With JSON Lines, the first `already_printed` pairs are left out.
std::string format_answer(const Answer& answer, Format format, std::size_t already_printed = 0);

std::string format_count(const Answer& answer, Format format);

std::string history_csv(const Answer& answer);

}  // namespace plmr::client
