#include "server/rpc/library_logs.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>
#include <grpcpp/version_info.h>

#include <string>

#include "server/base/log.h"

// Both libraries have moved to Abseil's log: Protocol Buffers first, and gRPC in version 1.65.
#if GOOGLE_PROTOBUF_VERSION >= 4022000
#include <absl/log/globals.h>
#include <absl/log/initialize.h>
#include <absl/log/log_sink.h>
#include <absl/log/log_sink_registry.h>
#else
#include <google/protobuf/stubs/logging.h>
#endif

namespace plmr::server {

void capture_library_logs() {
#if GRPC_CPP_VERSION_MAJOR == 1 && GRPC_CPP_VERSION_MINOR < 65
  gpr_set_log_function([](gpr_log_func_args* entry) {
    log(entry->severity == GPR_LOG_SEVERITY_ERROR ? Level::kWarning : Level::kDebug, "gRPC reports",
        {{"cause", entry->message}});
  });
#endif
#if GOOGLE_PROTOBUF_VERSION >= 4022000
  struct Sink : absl::LogSink {
    Sink() {
      absl::InitializeLog();
      absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
      absl::AddLogSink(this);
    }
    void Send(const absl::LogEntry& entry) override {
      log(entry.log_severity() >= absl::LogSeverity::kError ? Level::kWarning : Level::kDebug,
          "gRPC reports", {{"cause", std::string(entry.text_message())}});
    }
  };
  // Never freed, since gRPC's threads may log while the program ends.
  [[maybe_unused]] static const Sink* const sink = new Sink;
#else
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& message) {
        log(Level::kWarning, "Protocol Buffers reports", {{"cause", message}});
      });
#endif
}

}  // namespace plmr::server
