#include "server/store/disk.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "server/base/descriptor.h"
#include "server/base/refusal.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

// Left free, so that the job which fills the disk can still be recorded as failed, and deleted.
// Events may take half of it.
constexpr std::uint64_t kHeadroomBytes = 16 << 20;
constexpr std::uint64_t kMostHeadroomFraction = 4;

[[noreturn]] void report_failure(const std::string& action, const std::string& name) {
  const int number = errno;
  const std::string detail =
      "cannot " + action + " " + name + ": " + std::generic_category().message(number);
  if (number == ENOSPC || number == EDQUOT || number == EFBIG) {
    throw Refusal(Fault::kOverLimit, "the server's disk is full: " + detail);
  }
  if (number == EMFILE || number == ENFILE || number == ENOMEM) {
    throw Refusal(Fault::kOverLimit, "the server " + detail);
  }
  throw Refusal(Fault::kDamaged, "a file on the server is lost or damaged: " + detail);
}

}  // namespace

Disk::Disk(std::filesystem::path folder, const Limits& limits, bool durable)
    : folder_(std::move(folder)), limits_(limits), durable_(durable) {}

void Disk::check_room(std::uint64_t bytes, DiskUse use) const {
  const std::uint64_t total = used_ + bytes;
  if (use == DiskUse::kBulk || total > limits_.disk + kHeadroomBytes / 2) {
    enforce(limits_, &Limits::disk, total, "the bytes on the server's disk");
  }
  struct statvfs space = {};
  if (statvfs(folder_.c_str(), &space) != 0 || space.f_blocks == 0) return;
  const std::uint64_t free = space.f_bavail * space.f_frsize;
  const std::uint64_t headroom =
      std::min(kHeadroomBytes, space.f_blocks * space.f_frsize / kMostHeadroomFraction);
  if (bytes + (use == DiskUse::kBulk ? headroom : headroom / 2) > free) {
    throw Refusal(Fault::kOverLimit,
                  "the server's disk has no room for " + size_text(bytes) + " more");
  }
}

std::shared_ptr<void> Disk::claim(std::uint64_t bytes, bool here) {
  if (here) check_room(bytes);
  const std::uint64_t total = used_ += bytes;
  std::shared_ptr<void> claim(this, [bytes](Disk* disk) { disk->used_ -= bytes; });
  enforce(limits_, &Limits::disk, total, "the bytes on the server's disk");
  return claim;
}

StoredFile::StoredFile(Disk& disk, std::string name, DiskUse use)
    : disk_(disk), name_(std::move(name)), use_(use) {}

std::uint64_t StoredFile::size() const {
  std::error_code missing;
  const std::uint64_t bytes = std::filesystem::file_size(path(), missing);
  return missing ? 0 : bytes;
}

void StoredFile::adopt() {
  struct stat status = {};
  if (stat(path().c_str(), &status) != 0) return;
  exists_ = true;
  // A file of vectors has holes where some are yet to come.
  charged_ = static_cast<std::uint64_t>(std::min(status.st_size, status.st_blocks * S_BLKSIZE));
  disk_.used_ += charged_;
}

void StoredFile::write(std::uint64_t offset, std::initializer_list<std::string_view> parts) {
  std::uint64_t bytes = 0;
  for (const std::string_view part : parts) bytes += part.size();
  disk_.check_room(bytes, use_);

  // A file that has vanished must not come back empty.
  const Descriptor file(open(path().c_str(), O_WRONLY | O_CLOEXEC | (exists_ ? 0 : O_CREAT), 0600));
  if (!file.valid()) report_failure("open", name_);
  exists_ = true;
  charged_ += bytes;
  disk_.used_ += bytes;
  for (std::string_view part : parts) {
    while (!part.empty()) {
      const ssize_t count =
          pwrite(file.get(), part.data(), part.size(), static_cast<off_t>(offset));
      if (count < 0) report_failure("write", name_);
      part.remove_prefix(static_cast<std::size_t>(count));
      offset += static_cast<std::uint64_t>(count);
    }
  }
  unsynced_ = true;
}

void StoredFile::read(std::uint64_t offset, std::span<char> into) const {
  const Descriptor file(open(path().c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.valid()) report_failure("open", name_);
  while (!into.empty()) {
    const ssize_t count = pread(file.get(), into.data(), into.size(), static_cast<off_t>(offset));
    if (count < 0) report_failure("read", name_);
    if (count == 0) report_damage("it ends too soon");
    into = into.subspan(static_cast<std::size_t>(count));
    offset += static_cast<std::uint64_t>(count);
  }
}

void StoredFile::truncate(std::uint64_t size) {
  if (::truncate(path().c_str(), static_cast<off_t>(size)) != 0) report_failure("shorten", name_);
}

void StoredFile::sync() {
  if (!disk_.durable_ || !unsynced_.exchange(false)) return;
  const Descriptor file(open(path().c_str(), O_WRONLY | O_CLOEXEC));
  if (!file.valid() || fdatasync(file.get()) != 0) report_failure("flush", name_);
  if (name_synced_.exchange(true)) return;
  const Descriptor folder(open(disk_.folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder.valid() || fsync(folder.get()) != 0) report_failure("flush the folder of", name_);
}

void StoredFile::remove() noexcept {
  if (exists_.exchange(false)) unlink(path().c_str());
  disk_.used_ -= charged_.exchange(0);
}

void StoredFile::report_damage(const std::string& how) const {
  throw Refusal(Fault::kDamaged, "the server's file " + name_ + " is damaged: " + how);
}

std::uint32_t checksum(std::string_view bytes, std::uint32_t seed) {
  if (bytes.empty()) return seed;  // zlib treats a null pointer specially
  return static_cast<std::uint32_t>(
      crc32_z(seed, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace plmr::server
