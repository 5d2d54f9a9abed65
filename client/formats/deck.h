#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// The lines of an input deck, and of the files that it includes.
class Deck {
 public:
  // Takes decoded text.
  explicit Deck(const Source& source);
  Deck(const Deck&) = delete;
  Deck& operator=(const Deck&) = delete;
  ~Deck();

  // The line has plain punctuation, and lasts until the next call.
  bool next(std::string_view& line);

  // The last line with its own punctuation, which a file's name needs.
  std::string_view as_written() const { return as_written_; }

  // The line that follows in the same file; empty at its end.
  std::string_view peek() const;

  // The named file's lines come next. Refuses a circle, a device, and includes without measure.
  void include(const std::string& written);

  // Of the last line.
  const std::string& file() const;
  std::int64_t line() const;
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  struct OpenFile;

  std::string find_included(const std::string& written) const;

  std::vector<std::unique_ptr<OpenFile>> open_;  // the deck itself comes first
  std::string_view as_written_;
  std::string plain_;
  int includes_ = 0;
  std::uint64_t included_bytes_ = 0;
};

}  // namespace plmr::formats
