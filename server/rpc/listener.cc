#include "server/rpc/listener.h"

#include <absl/synchronization/mutex.h>
#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/support/server_interceptor.h>

#include <chrono>
#include <future>
#include <stdexcept>
#include <vector>

#include "core/error.h"
#include "server/base/log.h"
#include "server/rpc/address.h"
#include "server/rpc/library_logs.h"

namespace plmr::server {
namespace {

constexpr const char* kServiceName = "plmr.v1.Eigensolver";

// Finds dead clients, whose streams would otherwise count against their owner for good.
constexpr int kKeepaliveMilliseconds = 60'000;
// A little under what the protocol promises to allow.
constexpr int kLeastPingIntervalMilliseconds = 4'000;

// Reflection is the one service whose streams each hold a thread.
constexpr int kMostReflectionThreads = 16;

constexpr std::chrono::milliseconds kLastWordsTime(300);
constexpr std::chrono::seconds kHealthCheckTime(5);

// Reflection's handlers are gRPC's, so its calls are checked on their way in.
class ReflectionGuard : public grpc::experimental::Interceptor {
 public:
  ReflectionGuard(Gate& gate, grpc::ServerContextBase& context) : gate_(gate), context_(context) {}

  void Intercept(grpc::experimental::InterceptorBatchMethods* methods) override {
    using Hook = grpc::experimental::InterceptionHookPoints;
    if (methods->QueryInterceptionHookPoint(Hook::POST_RECV_INITIAL_METADATA)) {
      try {
        gate_.authenticate(context_);
      } catch (const std::exception& error) {
        grpc_call_cancel_with_status(context_.c_call(), GRPC_STATUS_UNAUTHENTICATED, error.what(),
                                     nullptr);
      }
    }
    methods->Proceed();
  }

 private:
  Gate& gate_;
  grpc::ServerContextBase& context_;
};

class ReflectionGuards : public grpc::experimental::ServerInterceptorFactoryInterface {
 public:
  explicit ReflectionGuards(Gate& gate) : gate_(gate) {}

  grpc::experimental::Interceptor* CreateServerInterceptor(
      grpc::experimental::ServerRpcInfo* info) override {
    if (info->method() == nullptr ||
        !std::string_view(info->method()).starts_with("/grpc.reflection.")) {
      return nullptr;
    }
    return new ReflectionGuard(gate_, *info->server_context());
  }

 private:
  Gate& gate_;
};

// Linking reflection turns it on, with threads that a private server has no use for.
class WithoutPlugins : public grpc::ServerBuilderOption {
 public:
  void UpdateArguments(grpc::ChannelArguments* /*arguments*/) override {}
  void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>* plugins) override {
    plugins->clear();
  }
};

void limit_reflection(grpc::ServerBuilder& builder, const Settings& settings, Gate& gate) {
  grpc::ResourceQuota quota;
  builder.SetResourceQuota(quota.SetMaxThreads(kMostReflectionThreads));
  if (settings.tokens.empty()) return;
  std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> guards;
  guards.push_back(std::make_unique<ReflectionGuards>(gate));
  builder.experimental().SetInterceptorCreators(std::move(guards));
}

std::shared_ptr<grpc::ChannelCredentials> health_credentials(const Settings& settings) {
  if (settings.tls_certificate.empty()) return grpc::InsecureChannelCredentials();
  // The certificate names the server as others see it, and the question carries no secret.
  grpc::experimental::TlsChannelCredentialsOptions options;
  options.set_verify_server_certs(false);
  options.set_check_call_host(false);
  options.set_certificate_verifier(std::make_shared<grpc::experimental::NoOpCertificateVerifier>());
  return grpc::experimental::TlsCredentials(options);
}

}  // namespace

void check_exposure(const Settings& settings) {
  const bool guarded = !settings.tls_certificate.empty() && !settings.tokens.empty();
  if (guarded || settings.insecure || Address(settings.listen).is_local()) return;
  throw InputError("listening on " + settings.listen +
                   ", beyond this machine, needs --tls-cert, --tls-key and --tokens; or else "
                   "--insecure, to do without");
}

Listener::Listener(const Settings& settings, Gate& gate, grpc::Service& service) {
  // Debian's Abseil has this debugging aid on, which takes a stack trace for nested locks.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  capture_library_logs();
  const Address address(settings.listen);
  address.check_unused();

  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  if (settings.is_private) {
    builder.SetOption(std::make_unique<WithoutPlugins>());
  } else {
    limit_reflection(builder, settings, gate);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  }
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kLeastPingIntervalMilliseconds);
  int port = 0;
  if (!settings.tls_certificate.empty()) {
    certificates_.emplace(settings.tls_certificate, settings.tls_key);
  }
  builder.AddListeningPort(
      address.text(),
      certificates_ ? certificates_->credentials() : grpc::InsecureServerCredentials(), &port);
  builder.RegisterService(&service);
  server_ = builder.BuildAndStart();
  if (!server_) {
    throw std::runtime_error(
        "cannot listen on " + address.text() + ": it is in use or not this machine's" +
        (settings.tls_certificate.empty() ? "" : ", or TLS refuses the certificate"));
  }
  server_->GetHealthCheckService()->SetServingStatus(kServiceName, true);
  address_ = address.with_port(port).text();
}

Listener::~Listener() { shut_down(); }

void Listener::report_not_serving() { server_->GetHealthCheckService()->SetServingStatus(false); }

void Listener::reload_certificate() {
  if (certificates_) certificates_->reload();
}

void Listener::shut_down() { server_->Shutdown(std::chrono::system_clock::now() + kLastWordsTime); }

void check_health(const Settings& settings) {
  const std::string target = Address(settings.listen).from_this_machine().text();
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::GenericStub stub(
      grpc::CreateCustomChannel(target, health_credentials(settings), arguments));
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kHealthCheckTime);

  // gRPC has no public C++ classes for these two messages. The empty request asks about the whole
  // server, and the answer "status: SERVING" is field 1 with value 1.
  constexpr std::string_view kServing = "\x08\x01";
  const grpc::Slice nothing;
  const grpc::ByteBuffer request(&nothing, 1);
  grpc::ByteBuffer response;
  const auto answered = std::make_shared<std::promise<grpc::Status>>();
  stub.UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &request, &response,
                 [answered](const grpc::Status& status) { answered->set_value(status); });
  const grpc::Status status = answered->get_future().get();
  if (!status.ok())
    throw std::runtime_error(target + " does not answer: " + status.error_message());
  grpc::Slice answer;
  if (!response.DumpToSingleSlice(&answer).ok() ||
      std::string(answer.begin(), answer.end()) != kServing) {
    throw std::runtime_error(target + " is not serving");
  }
}

}  // namespace plmr::server
