#include "client/connection/private_server.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <system_error>
#include <utility>

#include "client/failure.h"

namespace plmr::client {
namespace {

constexpr const char* kServerProgram = "plmr-server";

// Both take milliseconds, unless the machine is swapping.
constexpr int kStartMilliseconds = 60'000;
constexpr int kStopMilliseconds = 10'000;

std::string server_program() {
  std::error_code error;
  const std::filesystem::path beside =
      std::filesystem::read_symlink("/proc/self/exe", error).replace_filename(kServerProgram);
  return !error && access(beside.c_str(), X_OK) == 0 ? beside.string() : kServerProgram;
}

std::array<int, 2> open_pipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot start plmr-server");
  }
  return ends;
}

std::vector<char*> null_terminated(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

// Returns zero or an error number.
int spawn(std::vector<std::string> command, int input, int output, pid_t& process) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  // In a process group of its own, the server is spared a signal to all of ours, and cleans up.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const int error = posix_spawnp(&process, command.front().c_str(), &actions, &attributes,
                                 null_terminated(command).data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

// Reads up to a newline, or to the end if `whole`. Returns false if the writer stays silent.
bool read_text(int descriptor, bool whole, int milliseconds, std::string& text) {
  while (whole || !text.ends_with('\n')) {
    pollfd request{descriptor, POLLIN, 0};
    const int ready = poll(&request, 1, milliseconds);
    if (ready < 0 && errno == EINTR) continue;
    if (ready <= 0) return false;
    std::array<char, 256> buffer{};
    const ssize_t size = read(descriptor, buffer.data(), buffer.size());
    if (size <= 0) break;
    text.append(buffer.data(), size);
  }
  return true;
}

// A server that was killed could not remove the folder that it made for its socket and its files.
void remove_folder_of(const std::string& address) {
  const std::filesystem::path folder =
      std::filesystem::path(address.substr(address.find(':') + 1)).parent_path();
  std::error_code ignored;
  if (folder.filename().string().starts_with("plmr-")) std::filesystem::remove_all(folder, ignored);
}

}  // namespace

PrivateServer::PrivateServer(const std::vector<std::string>& flags) {
  std::vector<std::string> command = {server_program(), "--private"};
  command.insert(command.end(), flags.begin(), flags.end());
  const auto [its_input, lifeline] = open_pipe();
  const auto [output, its_output] = open_pipe();
  const int error = spawn(command, its_input, its_output, process_);
  close(its_input);
  close(its_output);
  if (error != 0) {
    close(lifeline);
    close(output);
    throw CouldNotRun(fmt::format(
        "cannot start {}: {}; install it beside plmr or on PATH, or name a server with --server",
        command.front(), std::generic_category().message(error)));
  }
  lifeline_ = lifeline;
  output_ = output;
}

PrivateServer::~PrivateServer() { stop(); }

std::string PrivateServer::await_address() {
  std::string line;
  if (!read_text(output_, false, kStartMilliseconds, line) || !line.ends_with('\n')) {
    throw CouldNotRun("the private server did not start: it " + stop());
  }
  line.pop_back();
  address_ = line;
  return line;
}

std::string PrivateServer::stop() {
  if (lifeline_ >= 0) {
    close(std::exchange(lifeline_, -1));
    std::string ignored;
    if (!read_text(output_, true, kStopMilliseconds, ignored)) kill(process_, SIGKILL);
    close(output_);
    waitpid(process_, &status_, 0);
    if (WIFSIGNALED(status_)) remove_folder_of(address_);
  }
  if (!WIFSIGNALED(status_)) return fmt::format("ended with status {}", WEXITSTATUS(status_));
  return fmt::format("was killed by signal {}{}", WTERMSIG(status_),
                     WTERMSIG(status_) == SIGKILL ? ", perhaps for want of memory" : "");
}

}  // namespace plmr::client
