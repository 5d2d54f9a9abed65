#pragma once

#include <span>

#include "core/certify/certificate.h"

namespace plmr {

// The certificate of a whole plan, from those of the jobs that solved its parts. `found_before`
// eigenpairs are covered by the checkpoints of jobs that were lost before they ended.
Certificate merge(const Plan& plan, std::span<const Certificate> parts, Index found_before = 0);

}  // namespace plmr
