#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/connection/endpoint.h"
#include "client/failure.h"
#include "client/output/answer.h"
#include "client/output/sweep.h"
#include "plmr/v1/job.pb.h"

namespace plmr::client {

// The command line, with each value checked but nothing opened yet.
struct Arguments {
  ExitStatus (*command)(const Arguments&) = nullptr;
  std::vector<std::string> words;  // the whole command, for the report
  std::vector<std::string> operands;
  Endpoint endpoint;
  Format format = Format::kTable;
  bool quiet = false;

  // Numbers are as typed. What a frequency means is known only once the problem is.
  Unit unit;
  std::optional<Range> interval;
  std::optional<std::int64_t> lowest;
  std::optional<std::int64_t> highest;
  std::optional<double> near;
  std::optional<double> above;
  std::optional<double> below;
  std::optional<std::int64_t> count;  // with one of those three
  std::optional<double> up_to;
  std::optional<double> mass_fraction;
  std::vector<double> bin_edges;

  std::optional<Range> domain;
  std::string fixed_file;
  std::string mesh_file;
  std::string dofs_file;
  std::string given_vectors_file;  // to verify

  std::map<std::string, double> parameters;
  v1::Sweep sweep;
  std::vector<double> engine_orders;
  SpeedUnit speed_unit;

  // Most flags go straight into the protocol's message. Three are also noted apart, since their
  // defaults are not the protocol's.
  v1::Options options;
  std::optional<v1::Method> method;
  std::optional<v1::EvidencePolicy> evidence;
  bool preconditioner_kind_given = false;
  std::string preconditioner_id;
  std::string preconditioner_matrix;
  std::optional<double> shift;
  std::string start;  // a file, or a job's id
  double time_limit_seconds = 0;
  bool detach = false;
  bool dry_run = false;

  std::vector<std::string> vectors_files;
  std::string history_file;
  std::string report_file;

  std::string name;
  std::int64_t size = 0;
  bool all_owners = false;
};

// Gives nothing if it has printed the help or the version. Throws BadInput.
std::optional<Arguments> parse_arguments(int count, const char* const* words);

}  // namespace plmr::client
