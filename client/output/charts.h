#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/output/answer.h"

namespace plmr::client {

// The backward errors of each Ritz pair, iteration by iteration. Pairs have no identity in the
// history, so one is followed to the next iteration's nearest Ritz value.
std::vector<std::vector<double>> follow_ritz_pairs(std::span<const Residual> history);

// The number of eigenvalues up to each point, with the shifts and the stretches that are short.
std::string spectrum_svg(const Answer& answer);

// Needs a history.
std::string convergence_svg(const Answer& answer);

}  // namespace plmr::client
