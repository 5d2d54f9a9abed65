// The C library's rand() and srand(), with a state for each thread. METIS and gRPC both draw from
// them, and a connection that opened during an ordering would change the job's last digits.

#include <array>
#include <cstdint>
#include <cstdlib>

namespace {

struct Generator {
  Generator() { initstate_r(1, reinterpret_cast<char*>(table.data()), sizeof(table), &state); }

  std::array<std::int32_t, 32> table = {};  // of this size, it gives the library's own sequence
  random_data state = {};
};

thread_local Generator generator;

}  // namespace

extern "C" int rand() noexcept {
  std::int32_t number = 0;
  random_r(&generator.state, &number);
  return number;
}

extern "C" void srand(unsigned seed) noexcept { srandom_r(seed, &generator.state); }
