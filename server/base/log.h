#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace plmr::server {

enum class Level { kDebug, kInfo, kWarning, kError };

struct LogField {
  const char* name;
  std::string_view value;
};

// Call before any other thread starts. `level` is debug, info, warning or error, and `format` text
// or json. Until then only errors are logged.
void configure_log(const std::string& level, const std::string& format);

// One line on standard error. The message is the server's own wording; whatever else there is to
// say goes in fields, whose values are quoted. Empty values are left out.
void log(Level level, const char* message, std::initializer_list<LogField> fields = {});

}  // namespace plmr::server
