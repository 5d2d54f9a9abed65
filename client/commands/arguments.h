#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/connection/endpoint.h"
#include "client/failure.h"
#include "client/output/answer.h"
#include "plmr/v1/options.pb.h"

namespace plmr::client {

// The command line, with each value checked but nothing opened yet.
struct Arguments {
  ExitStatus (*command)(const Arguments&) = nullptr;
  std::vector<std::string> operands;
  Endpoint endpoint;
  Format format = Format::kTable;
  bool quiet = false;

  // Numbers are in `unit`, as typed.
  Unit unit;
  std::optional<Range> interval;
  std::optional<std::int64_t> lowest;
  std::optional<std::int64_t> highest;
  std::optional<double> near;
  std::optional<std::int64_t> near_count;

  v1::Options options;
  std::string preconditioner_id;
  std::string preconditioner_matrix;
  std::optional<double> shift;
  std::string start;  // a file, or a job's id
  double time_limit_seconds = 0;
  bool detach = false;

  std::string vectors_file;
  std::string history_file;
  std::string report_file;

  std::string name;
  std::int64_t size = 0;
};

// Gives nothing if it has printed the help or the version. Throws BadInput.
std::optional<Arguments> parse_arguments(int count, const char* const* words);

}  // namespace plmr::client
