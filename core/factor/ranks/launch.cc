#include "core/factor/ranks/launch.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <string_view>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "core/factor/ranks/messages.h"

namespace plmr::ranks {
namespace {

constexpr int kPollMilliseconds = 50;
constexpr std::size_t kMostComplaints = 600;
constexpr std::string_view kHelperName = "plmr-mumps";

std::filesystem::path find_helper(const FactorSite& site) {
  if (!site.helper.empty()) return site.helper;  // it may exist only on the ranks' hosts
  std::error_code ignored;
  std::vector<std::filesystem::path> folders = {
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path()};
  const char* const search_path = std::getenv("PATH");
  std::istringstream list(search_path == nullptr ? "" : search_path);
  for (std::string folder; std::getline(list, folder, ':');) folders.emplace_back(folder);
  for (const std::filesystem::path& folder : folders) {
    if (folder.is_absolute() && access((folder / kHelperName).c_str(), X_OK) == 0)
      return folder / kHelperName;
  }
  throw InputError(
      "a factor on MPI ranks needs the program plmr-mumps, which is not installed: it is built "
      "with "
      "plmr where MUMPS and MPI are (in Debian, the package libmumps-dev)");
}

std::vector<std::string> command_for(int ranks, const FactorSite& site) {
  if (site.launcher.empty())
    throw InputError("no MPI launcher is set up here, so a factor cannot be shared among ranks");
  constexpr std::string_view kPlaceholder = "{ranks}";
  std::vector<std::string> words = site.launcher;
  for (std::string& word : words) {
    const std::size_t at = word.find(kPlaceholder);
    if (at != std::string::npos) word.replace(at, kPlaceholder.size(), std::to_string(ranks));
  }
  words.push_back(find_helper(site));
  return words;
}

// In a process group of its own, with the signals that the host may have blocked or ignored.
int spawn(std::vector<std::string>& words, int line, int errors, pid_t& process) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, line, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, line, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, errors, STDERR_FILENO);
#if __GLIBC_PREREQ(2, 34)
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
#endif
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);
  std::vector<char*> arguments(words.size() + 1, nullptr);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  const int error =
      posix_spawnp(&process, arguments[0], &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

// Leaves the process unreaped, so that its number cannot be given to another.
bool ends_within(pid_t process, std::chrono::milliseconds time) {
  const auto deadline = std::chrono::steady_clock::now() + time;
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    siginfo_t state = {};
    if (waitid(P_PID, process, &state, WEXITED | WNOHANG | WNOWAIT) != 0 || state.si_pid != 0)
      return true;
    if (std::chrono::steady_clock::now() >= deadline) return false;
  }
}

}  // namespace

Launch::Launch(int ranks, Context& context) {
  try {
    start(ranks, context.site());
    await_greeting(ranks, context);
  } catch (const LostRanks&) {
    stop();
    throw InputError("the MPI ranks did not start" +
                     (complaints_.empty() ? "" : ": " + complaints_));
  } catch (...) {
    stop();
    throw;
  }
}

// Sockets, unlike pipes, can be written without the risk of a signal.
void Launch::start(int ranks, const FactorSite& site) {
  std::vector<std::string> words = command_for(ranks, site);
  int line[2] = {-1, -1};
  int errors[2] = {-1, -1};
  const bool opened = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) == 0 &&
                      pipe2(errors, O_CLOEXEC) == 0;
  pid_t process = -1;
  const int error = opened ? spawn(words, line[1], errors[1], process) : errno;
  close(line[1]);
  close(errors[1]);
  line_ = line[0];
  errors_ = errors[0];
  if (error != 0) {
    throw InputError(
        "cannot run the MPI launcher " + words.front() + ": " +
        std::generic_category().message(error) +
        (error == ENOENT ? " (in Debian, mpiexec is in the package mpi-default-bin)" : ""));
  }
  launcher_ = process;
}

void Launch::await_greeting(int ranks, Context& context) {
  constexpr std::size_t kLongestBanner = 1 << 16;
  for (std::string heard; !heard.ends_with(kGreeting);) {
    if (heard.size() > kLongestBanner ||
        (heard.ends_with('\n') && heard.find("plmr-mumps speaks") != std::string::npos)) {
      throw InputError(
          "the MPI launcher did not start this version's plmr-mumps, or alters its output");
    }
    heard.push_back(0);
    receive(std::span(heard).last(1), context);
  }
  std::int32_t started = 0;
  receive(std::span(&started, 1), context);
  if (started != ranks) {
    throw InputError("the MPI launcher started " + std::to_string(started) +
                     " connected ranks, and not " + std::to_string(ranks));
  }
}

// The launcher is asked first, since only it can reach the ranks on other hosts.
void Launch::stop() {
  if (line_ >= 0) close(std::exchange(line_, -1));
  if (launcher_ > 0) {
    if (!ends_within(launcher_, std::chrono::milliseconds(0))) kill(-launcher_, SIGTERM);
    if (!ends_within(launcher_, std::chrono::seconds(10))) kill(-launcher_, SIGKILL);
    while (waitpid(launcher_, nullptr, 0) < 0 && errno == EINTR) {
    }
    launcher_ = -1;
  }
  if (errors_ >= 0) close(std::exchange(errors_, -1));
}

// False at their end. Rules and line breaks become single spaces.
bool Launch::read_complaints() {
  char text[4096];
  const ssize_t count = read(errors_, text, sizeof(text));
  for (const char letter : std::string_view(text, std::max<ssize_t>(count, 0))) {
    const bool blank =
        static_cast<unsigned char>(letter) <= ' ' || static_cast<unsigned char>(letter) > '~';
    if (complaints_.size() >= kMostComplaints || (letter == '-' && complaints_.ends_with("--")))
      continue;
    if (!blank || !(complaints_.empty() || complaints_.ends_with(' ')))
      complaints_ += blank ? ' ' : letter;
  }
  if (count == 0) close(std::exchange(errors_, -1));
  return count > 0;
}

void Launch::report_loss() {
  pollfd errors = {.fd = errors_, .events = POLLIN, .revents = 0};
  while (errors_ >= 0 && complaints_.size() < kMostComplaints &&
         poll(&errors, 1, 4 * kPollMilliseconds) > 0 && read_complaints()) {
  }
  throw LostRanks("an MPI rank was lost" + (complaints_.empty() ? "" : ": " + complaints_));
}

void Launch::wait_for(short event, Context& context) {
  for (;;) {
    context.poll();
    pollfd both[] = {{line_, event, 0}, {errors_, POLLIN, 0}};
    const int ready = poll(both, 2, kPollMilliseconds);
    if (both[1].revents != 0) read_complaints();
    if (both[0].revents != 0) return;
    if (ready == 0 && ends_within(launcher_, std::chrono::milliseconds(0))) report_loss();
  }
}

void Launch::send_bytes(std::span<const std::byte> bytes, Context& context) {
  while (!bytes.empty()) {
    wait_for(POLLOUT, context);
    const ssize_t sent = ::send(line_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) report_loss();
    bytes = bytes.subspan(std::max<ssize_t>(sent, 0));
  }
}

void Launch::receive_bytes(std::span<std::byte> bytes, Context& context) {
  while (!bytes.empty()) {
    wait_for(POLLIN, context);
    const ssize_t received = recv(line_, bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (received == 0 || (received < 0 && errno != EAGAIN && errno != EINTR)) report_loss();
    bytes = bytes.subspan(std::max<ssize_t>(received, 0));
  }
}

}  // namespace plmr::ranks
