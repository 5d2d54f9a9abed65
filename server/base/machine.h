#pragma once

#include <cstdint>
#include <filesystem>

namespace plmr::server {

// The processors that this process may use, by its affinity and its cgroups under `root`.
int usable_processors(const std::filesystem::path& root = "/");

// The memory that this process may use, by the machine, its cgroups and its resource limits.
std::uint64_t usable_memory(const std::filesystem::path& root = "/");

// Seconds since 1970.
double wall_time();

}  // namespace plmr::server
