#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace plmr::formats {

// A whole file in memory: mapped if it is a regular file, read to its end if it is a pipe.
class FileBytes {
 public:
  explicit FileBytes(const std::string& path);
  FileBytes(const FileBytes&) = delete;
  FileBytes& operator=(const FileBytes&) = delete;
  ~FileBytes();

  std::string_view view() const;
  bool is_mapped() const { return mapping_ != nullptr; }

 private:
  void* mapping_ = nullptr;
  std::size_t mapped_size_ = 0;
  std::string buffer_;
};

// Gives back the pages of a mapped file as a reader leaves them behind, so that the file and its
// entries are not in memory together. They come back if they are read again.
class PageReleaser {
 public:
  // Does nothing unless `bytes` lie in the view of a FileBytes that is mapped.
  PageReleaser(std::string_view bytes, bool is_mapped)
      : kept_(bytes.data()), is_mapped_(is_mapped) {}

  void release_before(const char* position) {
    constexpr std::ptrdiff_t kStep = 1 << 21;
    if (is_mapped_ && position - kept_ >= kStep) release(position);
  }

 private:
  void release(const char* position);

  const char* kept_;
  bool is_mapped_;
};

// The most bytes that are taken in when no file's size vouches for them: a quarter of the memory
// that the machine, the cgroup and the resource limits allow.
std::size_t content_limit();

// Appends data whose size is not known in advance, and refuses what would exhaust the memory.
void append_within_memory(std::string& buffer, std::string_view data, const std::string& file,
                          std::size_t held_elsewhere = 0);

}  // namespace plmr::formats
