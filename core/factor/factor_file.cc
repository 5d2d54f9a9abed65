#include "core/factor/factor_file.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

#include "core/error.h"
#include "core/factor/memory_meter.h"
#include "core/factor/storage.h"

namespace plmr::sparse {
namespace {

int open_unnamed(const std::filesystem::path& folder) {
  const int descriptor = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC | O_EXCL, 0600);
  if (descriptor >= 0 || (errno != EOPNOTSUPP && errno != EISDIR)) return descriptor;
  std::string name = folder / "plmr-factor-XXXXXX";  // NFS and some others have only this way
  const int named = mkostemp(name.data(), O_CLOEXEC);
  if (named >= 0) unlink(name.c_str());
  return named;
}

// Calls pread or pwrite until all is moved. Returns zero or the error.
template <class Byte, class Move>
int move_all(const Move& move, int descriptor, Byte* data, FactorFile::Extent extent) {
  for (std::size_t done = 0; done < extent.bytes;) {
    const ssize_t moved = move(descriptor, data + done, extent.bytes - done,
                               static_cast<off_t>(extent.offset + done));
    if (moved == 0) return EIO;
    if (moved < 0 && errno != EINTR) return errno;
    done += std::max<ssize_t>(moved, 0);
  }
  return 0;
}

}  // namespace

FactorFile::FactorFile(std::size_t expected_bytes, Context& context)
    : folder_(context.site().scratch) {
  if (folder_.empty()) {
    const char* const chosen = std::getenv("TMPDIR");
    folder_ = chosen != nullptr && *chosen != 0 ? chosen : "/var/tmp";
  }
  descriptor_ = open_unnamed(folder_);
  if (descriptor_ < 0) {
    throw InputError("cannot make a file for the factor in " + folder_.string() + ": " +
                     std::generic_category().message(errno));
  }
  try {
    claim(expected_bytes, context);
  } catch (...) {
    close(descriptor_);
    throw;
  }
}

FactorFile::~FactorFile() { close(descriptor_); }

void FactorFile::claim(std::size_t bytes, Context& context) {
  if (bytes == 0) return;
  std::size_t room = SIZE_MAX;
  if (struct statvfs disk = {}; fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks > 0) {
    room = disk.f_bavail * disk.f_frsize;
  }
  // Writing past this limit would raise a signal that ends the process.
  if (rlimit limit = {}; getrlimit(RLIMIT_FSIZE, &limit) == 0) {
    room = std::min(room, limit.rlim_cur - std::min<std::size_t>(limit.rlim_cur, claimed_));
  }
  if (bytes > room) {
    throw StorageError("the factor needs " + size_text(claimed_ + bytes) + " of disk, and " +
                       folder_.string() + " has room for " + size_text(claimed_ + room));
  }
  claims_.push_back(context.claim_disk(bytes));
  if (fallocate(descriptor_, 0, static_cast<off_t>(claimed_), static_cast<off_t>(bytes)) != 0 &&
      (errno == ENOSPC || errno == EDQUOT)) {
    fail("reserve", errno);
  }
  claimed_ += bytes;
}

FactorFile::Extent FactorFile::append(const void* data, std::size_t bytes, Context& context) {
  Extent extent = {.bytes = bytes};
  {
    const std::lock_guard lock(mutex_);
    if (used_ + bytes > claimed_) claim(std::max(used_ + bytes - claimed_, claimed_ / 64), context);
    extent.offset = used_;
    used_ += bytes;
  }
  if (const int error = move_all(pwrite, descriptor_, static_cast<const char*>(data), extent)) {
    fail("write", error);
  }
  return extent;
}

void FactorFile::read(Extent extent, void* to) const {
  if (const int error = move_all(pread, descriptor_, static_cast<char*>(to), extent)) {
    fail("read", error);
  }
}

void FactorFile::fail(const char* action, int error) const {
  const std::string message = std::string("cannot ") + action + " the factor's file in " +
                              folder_.string() + ": " + std::generic_category().message(error);
  if (error == ENOSPC || error == EDQUOT) throw StorageError(message);
  throw std::runtime_error(message);
}

}  // namespace plmr::sparse
