#pragma once

#include <cstdio>
#include <cstdlib>

// Guards an invariant in test builds. Never for input, which gets an InputError in every build.
#ifdef PLMR_ASSERTIONS
#define PLMR_ASSERT(condition) \
  ((condition) ? void() : ::plmr::fail_assertion(#condition, __FILE__, __LINE__))
#else
#define PLMR_ASSERT(condition) static_cast<void>(sizeof(!(condition)))
#endif

namespace plmr {

[[noreturn]] inline void fail_assertion(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: broken invariant: %s\n", file, line, condition);
  std::abort();
}

}  // namespace plmr
