#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace plmr::server {

struct Limits {
  std::uint64_t order = 200'000'000;
  std::uint64_t entries = 10'000'000'000;
  std::uint64_t terms = 256;
  std::uint64_t queued_jobs = 1000;
  std::uint64_t running_jobs = 64;
  std::uint64_t streams = 1024;
  std::uint64_t stored = 100'000;
  std::uint64_t ranks = 256;
  std::uint64_t disk = std::uint64_t{1} << 40;
};

struct LimitFlag {
  const char* name;
  std::uint64_t Limits::*value;
  const char* meaning;
};

inline constexpr std::array<LimitFlag, 9> kLimitFlags = {{
    {"max-order", &Limits::order, "Rows of a matrix"},
    {"max-entries", &Limits::entries, "Entries of one upload"},
    {"max-terms", &Limits::terms, "Terms of a problem"},
    {"max-queued-jobs", &Limits::queued_jobs, "Jobs of one token that wait to run"},
    {"max-running-jobs", &Limits::running_jobs, "Jobs of one token that run at one time"},
    {"max-streams", &Limits::streams, "Streams and long calls of one token at one time"},
    {"max-stored", &Limits::stored, "Jobs, problems, vector sets or preconditioners of one token"},
    {"max-ranks", &Limits::ranks, "MPI ranks of one factorization"},
    {"max-disk", &Limits::disk, "Bytes of uploads, events, vectors and factors on disk"},
}};

// Throws Refusal, naming the flag, if `amount` of `what` is past the limit.
void enforce(const Limits& limits, std::uint64_t Limits::*limit, std::uint64_t amount,
             const std::string& what);

struct Settings {
  std::string listen = "127.0.0.1:7400";
  std::string metrics_listen;
  int threads = 1;
  std::uint64_t memory = 0;
  std::string state_dir;  // empty for a temporary folder

  std::string scratch_dir;   // empty for the state folder, or else the core's choice
  std::string mpi_launcher;  // empty for no MPI, but on a private server for the core's launcher
  std::string mpi_helper;

  std::string tls_certificate;
  std::string tls_key;
  std::string tokens;
  bool insecure = false;

  // Serves the one client that started it, so it keeps nothing for later.
  bool is_private = false;

  Limits limits;
  double keep_seconds = 30 * 86400;  // zero is for ever
  double upload_idle_seconds = 60;
  double drain_seconds = 5;

  std::string log_level = "info";
  std::string log_format = "text";
};

}  // namespace plmr::server
