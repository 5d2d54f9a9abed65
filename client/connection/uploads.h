#pragma once

#include <functional>

#include "client/formats/read.h"
#include "plmr/v1/eigensolver.pb.h"

namespace plmr::client {

// The values of ProblemHeader.lambda_is.
inline constexpr const char* kOmega = "omega";
inline constexpr const char* kOmegaSquared = "omega^2";

// Hands over the messages of the problem's upload, header first, until `take` returns false.
void for_each_upload_request(const formats::Problem& problem,
                             const std::function<bool(const v1::UploadProblemRequest&)>& take);

}  // namespace plmr::client
