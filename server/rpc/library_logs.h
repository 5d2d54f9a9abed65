#pragma once

namespace plmr::server {

// Sends the messages of gRPC and Protocol Buffers to our log, as they can hold what a peer sent.
void capture_library_logs();

}  // namespace plmr::server
