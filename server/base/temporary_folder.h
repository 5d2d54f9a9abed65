#pragma once

#include <filesystem>

namespace plmr::server {

// A new folder that only its owner can enter, removed with all in it at the end.
class TemporaryFolder {
 public:
  explicit TemporaryFolder(const std::filesystem::path& parent);
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() { remove(); }

  const std::filesystem::path& path() const { return path_; }

  // Works even while other threads still make files in it.
  void remove() const noexcept;

 private:
  std::filesystem::path path_;
};

}  // namespace plmr::server
