#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/output/answer.h"
#include "client/output/listing.h"

// The parts that all reports share.
namespace plmr::client {

struct InputFile {
  const char* role = "";  // such as "mesh"
  std::string name;
  std::optional<std::uint64_t> bytes;  // none unless it is a plain file
  double change_time = 0;              // in seconds since 1970
};

// What a reader needs to make the report again.
struct Provenance {
  std::string command;
  std::vector<InputFile> inputs;
  std::string version;
  double time = 0;
};

// One page that needs no other file and runs no script. `body` is HTML.
std::string page_html(const Answer& answer, const Provenance& provenance, std::string_view body);

std::string certificate_html(const Certificate& certificate, const std::string& sentence,
                             const std::vector<std::string>& reasons);

// All three are HTML.
std::string section_html(std::string_view title, std::string_view caption, std::string_view body);

std::string table_html(std::string_view id, const std::vector<Column>& columns);

}  // namespace plmr::client
