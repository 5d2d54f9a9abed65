#include "client/formats/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <stdexcept>

#include "client/formats/error.h"

namespace plmr::formats {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  const char* name;
  std::string_view mark;
  std::string_view ascii_pattern;  // where ASCII text has its zero bytes
};

// UTF-32LE's mark starts with UTF-16LE's, so it comes first.
constexpr std::array kWideEncodings{
    WideEncoding{"UTF-32LE", "\xff\xfe\0\0"sv, "x000x000"},
    WideEncoding{"UTF-32BE", "\0\0\xfe\xff"sv, "000x000x"},
    WideEncoding{"UTF-16LE", "\xff\xfe"sv, "x0x0x0x0"},
    WideEncoding{"UTF-16BE", "\xfe\xff"sv, "0x0x0x0x"},
};

bool has_zeros_at(std::string_view bytes, std::string_view pattern) {
  return bytes.size() >= pattern.size() &&
         std::equal(pattern.begin(), pattern.end(), bytes.begin(),
                    [](char place, char byte) { return (place == '0') == (byte == 0); });
}

std::string to_utf8(std::string_view bytes, const char* encoding, const std::string& file) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw std::runtime_error(file + ": this system cannot convert from " + encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(bytes.size() / 2 * 3, '\0');
  char* input = const_cast<char*>(bytes.data());
  char* output = text.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = text.size();
  iconv(converter.get(), &input, &input_left, &output, &output_left);
  text.resize(text.size() - output_left);
  if (input_left != 0) {
    throw FileError(file, 1 + std::count(text.begin(), text.end(), '\n'),
                    std::string("the ") + encoding + " text is damaged or cut short here");
  }
  return text;
}

char32_t code_point(std::string_view character) {
  char32_t code = static_cast<unsigned char>(character[0]) & (0x7fU >> character.size());
  for (const char c : character.substr(1)) code = code << 6 | (c & 0x3f);
  return code;
}

// Whether `after` starts with exactly three digits that continue the number ending `before`.
bool splits_thousands(std::string_view before, std::string_view after) {
  return !before.empty() && is_digit(before.back()) &&
         std::find_if_not(after.begin(), after.end(), is_digit) - after.begin() == 3;
}

}  // namespace

std::string_view decode_text(std::string_view bytes, const std::string& file,
                             std::string& storage) {
  for (const WideEncoding& encoding : kWideEncodings) {
    const bool marked = bytes.starts_with(encoding.mark);
    if (!marked && !has_zeros_at(bytes, encoding.ascii_pattern)) continue;
    storage = to_utf8(bytes.substr(marked ? encoding.mark.size() : 0), encoding.name, file);
    bytes = storage;
    break;
  }
  while (bytes.starts_with("\ufeff")) bytes.remove_prefix(3);
  return bytes;
}

bool is_ascii(std::string_view text) {
  std::uint64_t bits = 0;
  for (; text.size() >= 4 * sizeof bits; text.remove_prefix(4 * sizeof bits)) {
    std::array<std::uint64_t, 4> words{};
    std::memcpy(words.data(), text.data(), sizeof words);
    bits |= words[0] | words[1] | words[2] | words[3];
  }
  for (const char c : text) bits |= static_cast<unsigned char>(c);
  return (bits & 0x8080808080808080U) == 0;
}

std::string_view plain_punctuation(std::string_view text, std::string& storage) {
  if (is_ascii(text)) return text;
  std::string plain;
  plain.reserve(text.size());
  while (!text.empty()) {
    const std::string_view character =
        text.substr(0, std::max<std::size_t>(character_length(text), 1));
    text.remove_prefix(character.size());
    const char32_t code = character.size() > 1 ? code_point(character) : 0;
    const bool is_space =
        code == 0xa0 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f || code == 0x3000;
    if (code == 0x2212 || (code >= 0x2010 && code <= 0x2014)) {
      plain.push_back('-');
    } else if (is_space && !splits_thousands(plain, text)) {
      plain.push_back(' ');
    } else if (code >= 0xff01 && code <= 0xff5e) {
      plain.push_back(static_cast<char>(code - 0xff01 + '!'));
    } else if (code != 0x200b && code != 0xfeff) {  // these two have no width
      plain.append(character);
    }
  }
  storage = std::move(plain);
  return storage;
}

std::size_t character_length(std::string_view text) {
  if (text.empty()) return 0;
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = 2 + (lead >= 0xe0 ? 1 : 0) + (lead >= 0xf0 ? 1 : 0);
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  for (const char c : text.substr(1, length - 1)) {
    if ((c & 0xc0) != 0x80) return 0;
  }
  const char32_t code = code_point(text.substr(0, length));
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || (code >= 0xd800 && code <= 0xdfff) || code > 0x10ffff ? 0 : length;
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown = "'";
  while (!text.empty() && shown.size() <= kLongest) {
    const std::size_t length = character_length(text);
    const char32_t code = length > 1 ? code_point(text.substr(0, length)) : text[0] & 0xff;
    const bool printable = length > 0 && code >= ' ' && (code < 0x7f || code >= 0xa0);
    shown.append(printable ? text.substr(0, length) : "?");
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return shown + (text.empty() ? "'" : "...'");
}

std::string list_of(const std::vector<std::string>& names) {
  constexpr std::size_t kMost = 12;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMost); ++i) {
    list += (i == 0 ? "" : ", ") + excerpt(names[i]);
  }
  if (names.size() > kMost) list += " and " + std::to_string(names.size() - kMost) + " more";
  return list;
}

bool Lines::next(std::string_view& line) {
  if (rest_.empty()) return false;
  line = {rest_.begin(), std::find_if(rest_.begin(), rest_.end(), is_line_end)};
  skip_line(line.size());
  return true;
}

}  // namespace plmr::formats
