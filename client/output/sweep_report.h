#pragma once

#include <string>

#include "client/output/page.h"
#include "client/output/sweep.h"

namespace plmr::client {

std::string sweep_report_html(const Sweep& sweep, const Provenance& provenance);

}  // namespace plmr::client
