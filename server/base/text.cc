#include "server/base/text.h"

#include <fmt/core.h>

#include <array>
#include <bit>

namespace plmr::server {
namespace {

struct Character {
  char32_t code = '?';
  std::size_t length = 1;
  bool valid = false;
};

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return {lead, 1, true};
  if (length == 1 || length > 4 || length > text.size()) return {};
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> kLeastOfLength = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kLeastOfLength[length] || code > 0x10FFFF || surrogate) return {};
  return {code, length, true};
}

// Controls, line separators and changes of writing direction.
bool steers(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

std::string well_formed(std::string_view text, std::size_t most_bytes) {
  std::string result;
  while (!text.empty() && result.size() < most_bytes) {
    const Character character = first_character(text);
    result += character.valid ? text.substr(0, character.length) : "?";
    text.remove_prefix(character.length);
  }
  return text.empty() ? result : result + "...";
}

std::string quote(std::string_view text) {
  const std::string valid = well_formed(text);
  std::string result = "\"";
  for (std::string_view rest = valid; !rest.empty();) {
    const Character character = first_character(rest);
    if (character.code == '"' || character.code == '\\') result += '\\';
    if (steers(character.code)) {
      result += fmt::format("\\u{:04x}", static_cast<unsigned>(character.code));
    } else {
      result += rest.substr(0, character.length);
    }
    rest.remove_prefix(character.length);
  }
  return result + '"';
}

std::string size_text(std::uint64_t bytes) {
  constexpr std::array<const char*, 7> kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  const auto unit = static_cast<std::size_t>((std::bit_width(bytes | 1) - 1) / 10);
  const double amount = static_cast<double>(bytes) / static_cast<double>(1ULL << (10 * unit));
  return fmt::format("{:.{}f} {}", amount, unit == 0 ? 0 : 1, kUnits[unit]);
}

std::string hexadecimal(std::string_view bytes) {
  std::string result;
  for (const char byte : bytes) result += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return result;
}

}  // namespace plmr::server
