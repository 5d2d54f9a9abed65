#pragma once

#include <cstdint>

// What the library and plmr-mumps say to each other, on the launcher's standard input and output.
// Both must have the same byte order. Matrices are real: a complex one goes in its real form.
namespace plmr::ranks {

// Starts the helper's output, after whatever the launcher prints. It changes with these messages.
inline constexpr char kGreeting[] = "plmr-mumps speaks version 1\n";

enum class Action : std::int32_t {
  kOrder,    // the step of each of `count` rows follows, from one, as int32
  kEntries,  // `count` entries of term `target` follow
  kFactor,   // `count` coefficients follow, then the scaling and the added diagonal of each row
  kSolve,    // `count` columns follow; their solutions follow the reply
  kRelease,
};

// Only kFactor and kSolve get a reply.
struct Request {
  Action action = Action::kRelease;
  std::int32_t target = 0;  // a term, or a factorization
  std::int64_t count = 0;
  double threshold = 0;  // of the pivots
};

// In the lower triangle, counted from one.
struct Entry {
  std::int32_t row = 0;
  std::int32_t column = 0;
  double value = 0;
};

struct Reply {
  std::int32_t error = 0;  // MUMPS's INFOG(1) and INFOG(2)
  std::int32_t detail = 0;
  std::int64_t negative = 0;
  std::int64_t zero = 0;
  double largest_share = 0;  // of the factor's entries, on one rank
};

}  // namespace plmr::ranks
