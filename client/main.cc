#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <new>

#include "client/commands/arguments.h"
#include "client/connection/interrupt.h"
#include "client/formats/error.h"
#include "client/output/console.h"

namespace plmr::client {
namespace {

// If a standard stream was closed, the next pipe or socket would take its number and its traffic.
void occupy_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

ExitStatus run(int count, const char* const* words) {
  try {
    const std::optional<Arguments> arguments = parse_arguments(count, words);
    if (!arguments) return ExitStatus::kSuccess;
    if (!arguments->quiet) enable_status();
    return arguments->command(*arguments);
  } catch (const Failure& failure) {
    tell(failure.what());
    return interrupt_count() > 0 ? ExitStatus::kInterrupted : failure.status();
  } catch (const formats::FileError& error) {
    tell(error.what());
    return ExitStatus::kBadInput;
  } catch (const std::bad_alloc&) {
    tell("out of memory");
  } catch (const std::exception& error) {
    tell(error.what());
  }
  return ExitStatus::kCouldNotRun;
}

}  // namespace
}  // namespace plmr::client

int main(int count, char** words) {
  plmr::client::occupy_standard_descriptors();
  plmr::client::catch_interrupts();
  // Past a limit on file size, fail with a message as on a full disk.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  // All output is flushed by now, and gRPC's threads still use its static objects.
  std::quick_exit(static_cast<int>(plmr::client::run(count, words)));
}
