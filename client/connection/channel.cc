#include "client/connection/channel.h"

#include <fmt/core.h>
#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/version_info.h>

#if GRPC_CPP_VERSION_MAJOR > 1 || GRPC_CPP_VERSION_MINOR >= 65
#include <absl/log/globals.h>
#define PLMR_GRPC_LOGS_BY_ABSEIL
#endif

#include <algorithm>
#include <cstdlib>
#include <thread>
#include <utility>

#include "client/connection/interrupt.h"
#include "client/connection/remedy.h"
#include "client/failure.h"
#include "client/output/console.h"

namespace plmr::client {
namespace {

constexpr std::chrono::milliseconds kFirstPause(50);
constexpr std::chrono::milliseconds kLongestPause(1000);
constexpr double kProbeSeconds = 10;

// A silent server is noticed after their sum. It allows a ping every 5 seconds.
constexpr int kKeepaliveMilliseconds = 20'000;
constexpr int kKeepaliveTimeoutMilliseconds = 20'000;

void start_grpc() {
  // Its log would repeat, in its own terms, the failures that we report.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) {
#ifdef PLMR_GRPC_LOGS_BY_ABSEIL
    absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#else
    gpr_set_log_function([](gpr_log_func_args*) {});
#endif
  }
  // Never undone, so that closing a channel does not wait for gRPC's threads to end.
  grpc_init();
}

// A server that is killed gives UNAVAILABLE, or UNKNOWN in mid-message; one that stops, CANCELLED.
bool is_break(const grpc::Status& status) {
  return status.error_code() == grpc::UNAVAILABLE || status.error_code() == grpc::CANCELLED ||
         (status.error_code() == grpc::UNKNOWN &&
          status.error_message().starts_with("Stream removed"));
}

// gRPC chains its layers' messages, and the innermost comes last.
std::string root_cause(const grpc::Status& status) {
  const std::string message = status.error_message();
  if (message.starts_with("DNS resolution failed")) return "its host name is not known";
  const std::size_t last = message.rfind(": ");
  return last == std::string::npos ? message : message.substr(last + 2);
}

std::string first_contact_hint(const grpc::Status& status, bool tls) {
  const std::string cause = root_cause(status);
  if (tls && cause.find("andshake") != std::string::npos) {
    return "; does it use TLS, with a certificate for this host name that --tls-ca vouches for?";
  }
  if (!tls && (cause == "Socket closed" || cause.find("reset") != std::string::npos)) {
    return "; if it uses TLS, add --tls or --tls-ca";
  }
  return "";
}

v1::Remedy remedy_of(const grpc::ClientContext& context) {
  const auto& metadata = context.GetServerTrailingMetadata();
  const auto found = metadata.find("plmr-remedy");
  v1::Remedy remedy = v1::REMEDY_UNSPECIFIED;
  const bool known =
      found != metadata.end() &&
      v1::Remedy_Parse(std::string(found->second.begin(), found->second.end()), &remedy);
  return known ? remedy : v1::REMEDY_UNSPECIFIED;
}

}  // namespace

Channel::Channel(Endpoint endpoint) : endpoint_(std::move(endpoint)) {
  if (endpoint_.is_private()) {
    private_server_.emplace(endpoint_.private_flags);
    return;
  }
  route_ = resolve(endpoint_);
  start_grpc();
  const grpc::Status status = probe(endpoint_.timeout_seconds);
  if (is_break(status)) {
    throw CouldNotRun(fmt::format("cannot reach the server at {}: {}{}", endpoint_.address,
                                  root_cause(status), first_contact_hint(status, route_.tls)));
  }
  if (!status.ok()) fail(status);
}

void Channel::call(const Attempt& attempt) {
  if (!stub_) {
    start_grpc();
    route_.target = private_server_->await_address();
    connect();
  }
  note_progress();
  for (grpc::Status status; !(status = attempt_once(attempt)).ok();) {
    if (!is_break(status)) fail(status);
    if (private_server_) throw CouldNotRun("the private server " + private_server_->stop());
    reconnect(status);
  }
}

const v1::ServerInfo& Channel::server_info() {
  return info_ ? *info_ : info_.emplace(ask(&Stub::GetServerInfo, {}));
}

void Channel::set_deadline(grpc::ClientContext& context, double seconds) {
  constexpr double kLongestSeconds = 1e8;  // three years; keeps the clock's count from overflowing
  const std::chrono::duration<double> wait(std::min(seconds, kLongestSeconds));
  context.set_deadline(std::chrono::system_clock::now() +
                       std::chrono::duration_cast<std::chrono::system_clock::duration>(wait));
}

void Channel::connect() {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // gRPC's own retries would keep a copy of each upload.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // A new channel must not inherit the back-off of the one before.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (!private_server_) {
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveTimeoutMilliseconds);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  const auto credentials = route_.tls ? grpc::SslCredentials({route_.authorities, "", ""})
                                      : grpc::InsecureChannelCredentials();
  stub_ = std::make_unique<Stub>(grpc::CreateCustomChannel(route_.target, credentials, arguments));
}

grpc::Status Channel::attempt_once(const Attempt& attempt) {
  grpc::ClientContext context;
  if (!route_.token.empty()) context.AddMetadata("authorization", "Bearer " + route_.token);
  grpc::Status status = attempt(*stub_, context);
  if (status.error_code() != grpc::RESOURCE_EXHAUSTED) return status;
  return {status.error_code(), with_remedy(status.error_message(), remedy_of(context))};
}

grpc::Status Channel::probe(double seconds) {
  connect();
  return attempt_once([&](Stub& stub, grpc::ClientContext& context) {
    set_deadline(context, seconds);
    v1::ServerInfo info;
    grpc::Status status = stub.GetServerInfo(&context, {}, &info);
    if (status.ok()) info_ = info;
    return status;
  });
}

void Channel::reconnect(grpc::Status status) {
  if (!outage_) {
    outage_ = Outage{std::chrono::steady_clock::now(), kFirstPause};
    if (endpoint_.reconnect_seconds > 0) {
      tell(fmt::format("lost the server ({}); trying again for up to {:g} s", root_cause(status),
                       endpoint_.reconnect_seconds));
    }
  }
  const int interrupts_before = interrupt_count();
  while (is_break(status) || status.error_code() == grpc::DEADLINE_EXCEEDED) {
    const std::chrono::duration<double> away = std::chrono::steady_clock::now() - outage_->start;
    if (away.count() >= endpoint_.reconnect_seconds) {
      throw CouldNotRun(
          fmt::format("lost the server at {}: {}", endpoint_.address, root_cause(status)));
    }
    if (interrupt_count() > interrupts_before) {
      throw Failure(ExitStatus::kInterrupted, "interrupted while the server was out of reach");
    }
    std::this_thread::sleep_for(outage_->pause);
    outage_->pause = std::min(2 * outage_->pause, kLongestPause);
    status = probe(std::min(endpoint_.timeout_seconds, kProbeSeconds));
  }
}

void Channel::fail(const grpc::Status& status) {
  const std::string message = status.error_message();
  switch (status.error_code()) {
    case grpc::INVALID_ARGUMENT:
    case grpc::NOT_FOUND:
    case grpc::FAILED_PRECONDITION:
    case grpc::ALREADY_EXISTS:
    case grpc::OUT_OF_RANGE:
      throw BadInput(message);
    case grpc::UNAUTHENTICATED:
      throw CouldNotRun(route_.token.empty()
                            ? "the server wants a token: give --token-file or set PLMR_TOKEN"
                            : "the server does not accept this token");
    case grpc::DEADLINE_EXCEEDED:
      throw CouldNotRun(fmt::format("the server did not answer within {:g} s (see --timeout)",
                                    endpoint_.timeout_seconds));
    case grpc::UNIMPLEMENTED:
      throw CouldNotRun("the server does not know this call: it is too old, or not plmr-server");
    default:
      throw CouldNotRun(message.empty() ? "the server failed without saying why" : message);
  }
}

}  // namespace plmr::client
