#include "server/base/settings.h"

#include <algorithm>

#include "server/base/refusal.h"

namespace plmr::server {

void enforce(const Limits& limits, std::uint64_t Limits::*limit, std::uint64_t amount,
             const std::string& what) {
  if (amount <= limits.*limit) return;
  const auto* flag = std::ranges::find(kLimitFlags, limit, &LimitFlag::value);
  throw Refusal(Fault::kOverLimit, what + " would be " + std::to_string(amount) +
                                       ", but the server allows " + std::to_string(limits.*limit) +
                                       " (--" + flag->name + ")");
}

}  // namespace plmr::server
