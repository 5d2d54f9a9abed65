#pragma once

#include <string>

#include "client/output/answer.h"

namespace plmr::client {

// The report's sections on modes: their shapes, frequencies and effective masses.
std::string modal_sections_html(const Answer& answer);

}  // namespace plmr::client
