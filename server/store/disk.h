#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "server/base/settings.h"

namespace plmr::server {

// Events are few bytes and may use a reserve, so that one job's vectors do not fail every other.
enum class DiskUse { kBulk, kEvents };

// The folder of uploads, events and vectors, and the space that they take.
class Disk {
 public:
  // With `durable`, StoredFile::sync() waits for the device.
  Disk(std::filesystem::path folder, const Limits& limits, bool durable);

  const std::filesystem::path& folder() const { return folder_; }
  std::uint64_t used() const { return used_; }

  // Throws Refusal unless this many more bytes fit the limit and the file system.
  void check_room(std::uint64_t bytes, DiskUse use = DiskUse::kBulk) const;

  // Counts bytes that the core writes, as long as the result lives. They are `here` if they take
  // this folder's space. Throws Refusal.
  std::shared_ptr<void> claim(std::uint64_t bytes, bool here);

 private:
  friend class StoredFile;
  std::filesystem::path folder_;
  Limits limits_;
  bool durable_;
  std::atomic<std::uint64_t> used_ = 0;
};

// A file in that folder, made by its first write. It holds no descriptor between calls, so stored
// jobs and stalled readers cost none. Failures throw Refusal.
class StoredFile {
 public:
  // `name` is the server's own making, never a client's.
  StoredFile(Disk& disk, std::string name, DiskUse use = DiskUse::kBulk);

  const std::string& name() const { return name_; }
  std::uint64_t size() const;

  // What it counts for against the limit.
  std::uint64_t charged() const { return charged_; }

  // Takes over what an earlier server wrote.
  void adopt();

  void write(std::uint64_t offset, std::initializer_list<std::string_view> parts);
  void read(std::uint64_t offset, std::span<char> into) const;
  void truncate(std::uint64_t size);
  void sync();
  void remove() noexcept;

  [[noreturn]] void report_damage(const std::string& how) const;

 private:
  std::filesystem::path path() const { return disk_.folder_ / name_; }

  Disk& disk_;
  std::string name_;
  DiskUse use_;
  std::atomic<std::uint64_t> charged_ = 0;
  std::atomic<bool> exists_ = false;
  std::atomic<bool> unsynced_ = false;
  std::atomic<bool> name_synced_ = false;
};

// CRC-32.
std::uint32_t checksum(std::string_view bytes, std::uint32_t seed = 0);

// Stored numbers have the machine's byte order, as the protocol's have.
static_assert(std::endian::native == std::endian::little);

template <class Plain>
std::string_view bytes_of(const Plain& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <class Plain>
std::span<char> writable_bytes_of(Plain& value) {
  return {reinterpret_cast<char*>(&value), sizeof value};
}

}  // namespace plmr::server
