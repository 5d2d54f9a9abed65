#pragma once

#include <string>

#include "client/output/answer.h"

namespace plmr::client {

// One page that needs no other file and runs no script.
std::string report_html(const Answer& answer);

}  // namespace plmr::client
