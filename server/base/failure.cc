#include "server/base/failure.h"

#include <sys/resource.h>

#include <new>
#include <system_error>

#include "server/base/text.h"

namespace plmr::server {
namespace {

// Such as "2.0 GiB (ulimit -v)".
std::optional<std::string> address_space_limit() {
  rlimit whole = {RLIM_INFINITY, RLIM_INFINITY};
  rlimit data = whole;
  getrlimit(RLIMIT_AS, &whole);
  getrlimit(RLIMIT_DATA, &data);
  if (data.rlim_cur < whole.rlim_cur) return size_text(data.rlim_cur) + " (ulimit -d)";
  if (whole.rlim_cur != RLIM_INFINITY) return size_text(whole.rlim_cur) + " (ulimit -v)";
  return std::nullopt;
}

}  // namespace

std::optional<std::string> explain_exhaustion(const std::exception& error) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) {
    const std::optional<std::string> limit = address_space_limit();
    if (!limit) return "the server ran out of memory: the machine has less to give than --memory";
    return "the server ran out of address space, which is limited to " + *limit +
           ": raise that limit, or lower --memory or --threads";
  }
  const auto* refusal = dynamic_cast<const std::system_error*>(&error);
  if (refusal == nullptr || refusal->code() != std::errc::resource_unavailable_try_again) {
    return std::nullopt;
  }
  const std::optional<std::string> limit = address_space_limit();
  return "the server ran out of threads: raise the limit on processes (ulimit -u, or the cgroup's "
         "pids.max)" +
         (limit ? ", or that on address space, which holds their stacks and is " + *limit : "");
}

std::string explain(const std::exception& error) {
  return explain_exhaustion(error).value_or(error.what());
}

}  // namespace plmr::server
