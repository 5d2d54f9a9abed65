// plmr-server. When it is ready, it prints its address as one line on standard output.
//
// A client starts a server of its own with `plmr-server --private [--threads N] [--memory SIZE]`,
// giving it pipes as standard input and output. The server makes a temporary folder that only its
// owner can enter, for its socket and its files, prints `unix:PATH`, and logs only errors. When its
// standard input ends, as it does however the client dies, or on SIGTERM, it removes the folder and
// exits at once. It ignores SIGINT, so that after Ctrl-C the client can cancel its job and print
// what was found.
//
// Exit status: 0 after a signal to stop, 1 if it could not run, 2 for bad settings.

#include <malloc.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <future>
#include <memory>
#include <optional>
#include <shared_mutex>
#include <string>
#include <thread>
#include <vector>

#include "core/error.h"
#include "server/base/descriptor.h"
#include "server/base/failure.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/temporary_folder.h"
#include "server/flags.h"
#include "server/rpc/listener.h"
#include "server/server.h"

namespace plmr::server {
namespace {

constexpr int kTickMilliseconds = 100;

// Nothing is lost by leaving without a thread that is stuck in a library.
constexpr std::chrono::seconds kShutdownPatience(2);

// Leaves room in a socket's 107 bytes for the folder's and the socket's names.
constexpr std::size_t kLongestSocketParent = 80;

// More than gRPC and an idle server start between them.
constexpr int kLeastThreads = 12;

constexpr std::uint64_t kTightBytesPerThread = std::uint64_t{512} << 20;
constexpr int kLargeBlockBytes = 256 << 10;

enum class Request { kNone, kReload, kStop };

// The signals, and for a private server the end of its input. The signals are blocked and read, so
// this must be made before any thread.
class Requests {
 public:
  explicit Requests(bool is_private)
      : signals_(block_signals(is_private)), input_(is_private ? STDIN_FILENO : -1) {}

  // Serves one tick. Returns false if the server is to stop.
  bool attend(Server& server) const {
    const Request request = wait();
    if (request == Request::kStop) return false;
    if (request == Request::kReload) server.reload();
    server.tick();
    return true;
  }

 private:
  Request wait() const {
    std::array<pollfd, 2> watched = {{{signals_.get(), POLLIN, 0}, {input_, POLLIN, 0}}};
    if (poll(watched.data(), watched.size(), kTickMilliseconds) <= 0) return Request::kNone;
    signalfd_siginfo signal = {};
    if (watched[0].revents == 0) {
      return read(input_, &signal, sizeof signal) <= 0 ? Request::kStop : Request::kNone;
    }
    if (read(signals_.get(), &signal, sizeof signal) <= 0) return Request::kNone;
    // A shared server outlives the terminal that it was started from.
    return signal.ssi_signo == SIGHUP && input_ < 0 ? Request::kReload : Request::kStop;
  }

  static int block_signals(bool is_private) {
    for (const int ignored : {SIGPIPE, SIGXFSZ, SIGTTOU}) {
      static_cast<void>(std::signal(ignored, SIG_IGN));
    }
    if (is_private) static_cast<void>(std::signal(SIGINT, SIG_IGN));
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGTERM);
    sigaddset(&blocked, SIGHUP);
    if (!is_private) sigaddset(&blocked, SIGINT);
    pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
    return signalfd(-1, &blocked, SFD_CLOEXEC);
  }

  Descriptor signals_;
  int input_;
};

std::filesystem::path temporary_parent() {
  const char* chosen = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe): no threads yet
  return std::filesystem::absolute(chosen != nullptr && *chosen != '\0' ? chosen : "/tmp");
}

// gRPC reads the address as a URI.
bool suits_socket(const std::string& folder) {
  return folder.size() <= kLongestSocketParent && !folder.starts_with("//") &&
         std::ranges::all_of(folder, [](unsigned char letter) {
           return std::isalnum(letter) != 0 ||
                  std::string_view("/._-").find(static_cast<char>(letter)) != std::string::npos;
         });
}

void tune_allocator(const Settings& settings) {
  // Each further heap sets 64 MiB of addresses aside.
  rlimit limit = {};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);

  // Each also keeps about that much of what has been freed. Giving large blocks back at once costs
  // a few percent of time, so it is only for a budget that would notice.
  if (settings.memory < kTightBytesPerThread * settings.threads) {
    mallopt(M_MMAP_THRESHOLD, kLargeBlockBytes);
  }
}

// gRPC aborts or hangs if it cannot start its threads. Throws std::system_error.
void check_room_for_threads() {
  std::shared_mutex gate;
  std::vector<std::jthread> threads;
  threads.reserve(kLeastThreads);
  const std::lock_guard closed(gate);
  for (int i = 0; i < kLeastThreads; ++i) {
    threads.emplace_back([&gate] { const std::shared_lock passing(gate); });
  }
}

void announce(const Server& server) {
  std::puts(server.address().c_str());
  static_cast<void>(std::fflush(stdout));
}

[[noreturn]] void serve_privately(Settings settings, const Requests& requests) {
  // Killing the client's process group must leave the server time to remove its files.
  setpgid(0, 0);
  // With one thread at work, more heaps would only be more pages to touch.
  if (settings.threads == 1) mallopt(M_ARENA_MAX, 1);
  const TemporaryFolder folder(temporary_parent());
  std::optional<TemporaryFolder> socket_folder;
  if (!suits_socket(temporary_parent())) socket_folder.emplace("/tmp");
  settings.listen =
      "unix:" + ((socket_folder ? *socket_folder : folder).path() / "socket").string();

  Server server(settings, folder.path());
  announce(server);
  while (requests.attend(server)) continue;
  folder.remove();
  socket_folder.reset();
  std::_Exit(EXIT_SUCCESS);
}

void serve(const Settings& settings, const Requests& requests) {
  check_exposure(settings);
  // Each client's connection takes a descriptor.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  std::optional<TemporaryFolder> folder;
  if (settings.state_dir.empty()) folder.emplace(temporary_parent());
  auto server =
      std::make_unique<Server>(settings, folder ? folder->path().string() : settings.state_dir);
  announce(*server);
  while (requests.attend(*server)) continue;

  log(Level::kInfo, "draining");
  server->drain();
  const double end = wall_time() + settings.drain_seconds;
  while (!server->idle() && wall_time() < end && requests.attend(*server)) continue;

  const auto stopped = std::async(std::launch::async, [&] { server.reset(); });
  const bool in_time = stopped.wait_for(kShutdownPatience) == std::future_status::ready;
  folder.reset();
  log(Level::kInfo, "stopped");
  if (!in_time) std::_Exit(EXIT_SUCCESS);
}

int run(int argc, char** argv) {
  const Invocation invocation = read_flags(argc, argv);
  if (invocation.exit_status) return *invocation.exit_status;
  const Settings& settings = invocation.settings;
  configure_log(settings.log_level, settings.log_format);
  if (invocation.check_health) {
    check_health(settings);
    return EXIT_SUCCESS;
  }
  const Requests requests(settings.is_private);
  tune_allocator(settings);
  check_room_for_threads();
  if (settings.is_private) serve_privately(settings, requests);
  serve(settings, requests);
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace plmr::server

int main(int argc, char** argv) {
  try {
    return plmr::server::run(argc, argv);
  } catch (const std::exception& error) {
    static_cast<void>(
        std::fprintf(stderr, "plmr-server: %s\n", plmr::server::explain(error).c_str()));
    return dynamic_cast<const plmr::InputError*>(&error) != nullptr ? 2 : EXIT_FAILURE;
  }
}
