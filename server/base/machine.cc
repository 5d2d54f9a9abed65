#include "server/base/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

namespace plmr::server {
namespace {

// This process's cgroups of version 2, or of version 1 with this controller, and their ancestors,
// whose limits bind too.
std::vector<std::filesystem::path> cgroup_folders(const std::filesystem::path& root,
                                                  const std::string& controller) {
  std::vector<std::filesystem::path> folders;
  std::ifstream memberships(root / "proc/self/cgroup");
  std::string number;
  std::string controllers;
  std::string group;
  while (std::getline(memberships, number, ':') && std::getline(memberships, controllers, ':') &&
         std::getline(memberships, group)) {
    const bool named = ("," + controllers + ",").find("," + controller + ",") != std::string::npos;
    if (!controllers.empty() && !named) continue;
    folders.push_back(root / "sys/fs/cgroup" / controllers);
    for (const auto& part : std::filesystem::path(group).relative_path()) {
      folders.push_back(folders.back() / part);
    }
  }
  return folders;
}

}  // namespace

int usable_processors(const std::filesystem::path& root) {
  cpu_set_t allowed;
  double count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? static_cast<double>(CPU_COUNT(&allowed))
                     : std::thread::hardware_concurrency();
  for (const auto& folder : cgroup_folders(root, "cpu")) {
    double quota = 0;
    double period = 0;
    const bool limited = (std::ifstream(folder / "cpu.max") >> quota >> period) ||
                         ((std::ifstream(folder / "cpu.cfs_quota_us") >> quota) &&
                          (std::ifstream(folder / "cpu.cfs_period_us") >> period));
    if (limited && quota > 0 && period > 0) count = std::min(count, std::ceil(quota / period));
  }
  return std::max(1, static_cast<int>(count));
}

std::uint64_t usable_memory(const std::filesystem::path& root) {
  auto bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  for (const auto& folder : cgroup_folders(root, "memory")) {
    for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      std::uint64_t limit = 0;
      if (std::ifstream(folder / name) >> limit) bytes = std::min(bytes, limit);
    }
  }
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit = {};
    if (getrlimit(resource, &limit) == 0) bytes = std::min<std::uint64_t>(bytes, limit.rlim_cur);
  }
  return bytes;
}

double wall_time() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace plmr::server
