#include "server/base/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <memory>

#include "server/base/text.h"

namespace plmr::server {
namespace {

struct Log {
  Log() { logger.set_level(spdlog::level::err); }

  spdlog::logger logger{"plmr", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  bool json = false;
};

// Never destroyed, because gRPC's threads may log while the process exits.
Log& the_log() {
  static Log* const instance = new Log;
  return *instance;
}

}  // namespace

void configure_log(const std::string& level, const std::string& format) {
  Log& instance = the_log();
  instance.json = format == "json";
  instance.logger.set_level(spdlog::level::from_str(level));
  instance.logger.set_pattern(
      instance.json ? R"({"time":"%Y-%m-%dT%T.%eZ","level":"%l",%v})" : "%Y-%m-%dT%T.%eZ %l %v",
      spdlog::pattern_time_type::utc);
}

void log(Level level, const char* message, std::initializer_list<LogField> fields) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  const auto severity = kLevels[static_cast<std::size_t>(level)];
  Log& instance = the_log();
  if (!instance.logger.should_log(severity)) return;

  std::string line = instance.json ? "\"message\":" + quote(message) : message;
  for (const LogField& field : fields) {
    if (field.value.empty()) continue;
    line += instance.json ? "," + quote(field.name) + ":" : std::string(" ") + field.name + "=";
    line += quote(field.value);
  }
  instance.logger.log(severity, spdlog::string_view_t(line));
}

}  // namespace plmr::server
