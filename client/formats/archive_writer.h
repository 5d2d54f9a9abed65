#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct archive;

namespace plmr::formats {

// Takes the bytes of a file, piece by piece.
using Sink = std::function<void(std::string_view)>;

// Writes a zip file whose members are stored as they are, or one stream with gzip.
class ArchiveWriter {
 public:
  enum class Kind { kZip, kGzip };

  ArchiveWriter(Kind kind, const Sink& sink);
  ArchiveWriter(const ArchiveWriter&) = delete;
  ArchiveWriter& operator=(const ArchiveWriter&) = delete;

  // Of a zip file.
  void start_member(const std::string& name, std::int64_t size);

  void write(std::string_view bytes);
  void finish();

 private:
  void check(std::int64_t status) const;

  const Sink& sink_;
  std::exception_ptr sink_failure_;  // must not pass through the C library
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

}  // namespace plmr::formats
