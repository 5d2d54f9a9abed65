#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// Makes text from users or the server harmless where it is shown, and words numbers for people.
namespace plmr::client {

// Writes each byte that is not part of valid UTF-8 as \xNN.
std::string valid_utf8(std::string_view text);

// One line for a terminal: also spells out control characters and those that reorder text.
std::string printable(std::string_view text);

// For element content and quoted attributes.
std::string html_escaped(std::string_view text);

// Quoted as RFC 4180 asks; what a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_field(std::string_view text);

// The characters of valid UTF-8.
std::size_t text_width(std::string_view text);

// "12,345"
std::string grouped(std::int64_t number);

// "1 shift", "1,200 shifts"
std::string counted(std::int64_t number, std::string_view one, std::string_view many);

// "512 bytes", "3.4 MiB"
std::string size_text(std::uint64_t bytes);

// A command as a shell would take it back.
std::string command_text(std::span<const std::string> words);

std::string base64(std::string_view bytes);

// "12 ms", "3.4 s", "2 min 5 s", "1 h 12 min"
std::string duration_text(double seconds);

// "2030-01-31T12:00:00Z"
std::string time_text(double seconds_since_1970);

}  // namespace plmr::client
