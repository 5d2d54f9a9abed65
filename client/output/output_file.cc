#include "client/output/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <random>
#include <system_error>
#include <utility>

#include "client/failure.h"

namespace plmr::client {
namespace {

[[noreturn]] void cannot_write(const std::string& path, int error) {
  const bool machine_at_fault = error == ENOSPC || error == EDQUOT || error == EIO ||
                                error == EFBIG || error == EMFILE || error == EPIPE;
  const std::string message =
      fmt::format("cannot write {}: {}", path, std::generic_category().message(error));
  if (machine_at_fault) throw CouldNotRun(message);
  throw BadInput(message);
}

bool is_device_or_pipe(const std::string& path) {
  std::error_code ignored;
  // These two are links to whatever is open, which must be added to and not replaced.
  return path == "/dev/stdout" || path == "/dev/stderr" || std::filesystem::is_other(path, ignored);
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  if (is_device_or_pipe(path_)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor_ < 0) cannot_write(path_, errno);
    return;
  }
  std::error_code error;
  const std::filesystem::path target = std::filesystem::weakly_canonical(path_, error);
  if (error) cannot_write(path_, error.value());
  target_ = target;
  struct stat existing {};
  const bool exists = stat(target_.c_str(), &existing) == 0;
  if (!exists && errno != ENOENT) cannot_write(path_, errno);
  if (S_ISDIR(existing.st_mode) || !target.has_filename()) cannot_write(path_, EISDIR);
  if (exists && access(target_.c_str(), W_OK) != 0) cannot_write(path_, errno);

  temporary_ = target.parent_path() / fmt::format(".plmr-{:08x}.part", std::random_device()());
  constexpr mode_t kAllPermissions = 0777;
  constexpr mode_t kReadAndWrite = 0666;
  descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                     exists ? existing.st_mode & kAllPermissions : kReadAndWrite);
  if (descriptor_ < 0) cannot_write(path_, errno);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::check(const std::string& path) {
  // Opening a pipe and closing it again would end its reader.
  if (!is_device_or_pipe(path)) OutputFile{path};  // NOLINT(bugprone-unused-raii)
}

void OutputFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) cannot_write(path_, errno);
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::commit() {
  if (close(std::exchange(descriptor_, -1)) != 0) cannot_write(path_, errno);
  if (temporary_.empty()) return;
  if (rename(temporary_.c_str(), target_.c_str()) != 0) cannot_write(path_, errno);
  temporary_.clear();
}

}  // namespace plmr::client
