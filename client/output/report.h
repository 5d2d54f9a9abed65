#pragma once

#include <string>

#include "client/output/answer.h"
#include "client/output/page.h"

namespace plmr::client {

std::string report_html(const Answer& answer, const Provenance& provenance);

}  // namespace plmr::client
