#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace plmr::formats {

// Drops a byte-order mark and turns UTF-16 and UTF-32 into UTF-8. Returns a view of `bytes`, or of
// `storage` if anything had to be converted.
std::string_view decode_text(std::string_view bytes, const std::string& file, std::string& storage);

bool is_ascii(std::string_view text);

// Turns typographic dashes, spaces and full-width characters into ASCII, in the same manner.
std::string_view plain_punctuation(std::string_view text, std::string& storage);

// The length of the UTF-8 character that starts `text`, or zero if there is no valid one.
std::size_t character_length(std::string_view text);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }
// DOS programs end a file with Ctrl-Z.
constexpr bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\x1a'; }

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);

// Text from a file, fit for a message: in quotes, short, and free of control characters.
std::string excerpt(std::string_view text);

// "'a', 'b', 'c'", cut short if there are many.
std::string list_of(const std::vector<std::string>& names);

// The lines of a text, ended by LF, CRLF or CR.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  bool next(std::string_view& line);

  // Passes a line whose length the caller has found by scanning rest().
  void skip_line(std::size_t length) {
    if (length < rest_.size()) length += rest_.substr(length).starts_with("\r\n") ? 2 : 1;
    rest_.remove_prefix(length);
    ++number_;
  }

  // The same lines, but only up to where `later` has come.
  Lines until(const Lines& later) const {
    Lines some = *this;
    some.rest_ = {rest_.data(), later.rest_.data()};
    return some;
  }

  std::string_view rest() const { return rest_; }
  std::int64_t number() const { return number_; }  // of the last line passed, from one

 private:
  std::string_view rest_;
  std::int64_t number_ = 0;
};

}  // namespace plmr::formats
