#pragma once

#include <string>
#include <string_view>

namespace plmr::client {

// A file that appears whole or not at all: it is written under a temporary name and renamed by
// commit(). A device or a pipe is written directly. A path that cannot be written throws BadInput;
// a full disk, CouldNotRun.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  // Throws what the constructor would, and leaves nothing behind.
  static void check(const std::string& path);

  void write(std::string_view bytes);
  void commit();

 private:
  std::string path_;       // as the user gave it
  std::string target_;     // with symbolic links followed
  std::string temporary_;  // empty if writing directly, and after commit()
  int descriptor_ = -1;
};

}  // namespace plmr::client
