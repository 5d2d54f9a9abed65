#include "client/formats/file_bytes.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <system_error>

#include "client/formats/error.h"
#include "server/base/machine.h"

namespace plmr::formats {
namespace {

[[noreturn]] void fail_to_read(const std::string& path) {
  throw FileError(path, "cannot be read: " + std::generic_category().message(errno));
}

}  // namespace

FileBytes::FileBytes(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) fail_to_read(path);
  if (S_ISDIR(status.st_mode)) throw FileError(path, "is a folder, not a file");
  if (S_ISREG(status.st_mode) && status.st_size > 0) {
    void* mapping = mmap(nullptr, status.st_size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0);
    if (mapping != MAP_FAILED) {
      mapping_ = mapping;
      mapped_size_ = status.st_size;
      return;
    }
  }
  std::array<char, 1 << 16> chunk{};
  while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    append_within_memory(buffer_, {chunk.data(), size}, path);
  }
  if (std::ferror(file.get()) != 0) fail_to_read(path);
}

FileBytes::~FileBytes() {
  if (mapping_ != nullptr) munmap(mapping_, mapped_size_);
}

std::string_view FileBytes::view() const {
  if (mapping_ == nullptr) return buffer_;
  return {static_cast<const char*>(mapping_), mapped_size_};
}

void PageReleaser::release(const char* position) {
  static const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const auto page_of = [](const char* byte) {
    return byte - reinterpret_cast<std::uintptr_t>(byte) % page;
  };
  madvise(const_cast<char*>(page_of(kept_)), page_of(position) - page_of(kept_), MADV_DONTNEED);
  kept_ = position;
}

std::size_t content_limit() {
  // A growing buffer briefly takes three times its size, and the entries need room too.
  static const std::size_t limit = server::usable_memory() / 4;
  return limit;
}

void append_within_memory(std::string& buffer, std::string_view data, const std::string& file,
                          std::size_t held_elsewhere) {
  const std::size_t limit = content_limit();
  if (held_elsewhere + buffer.size() + data.size() > limit) {
    throw FileError(file, "holds more than " + std::to_string(limit >> 20) +
                              " MiB, a quarter of the memory; unpack it into a plain file first");
  }
  buffer.append(data);
}

}  // namespace plmr::formats
