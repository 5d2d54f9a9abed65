#include "server/rpc/gate.h"

#include <grpc/grpc.h>
#include <grpcpp/server_context.h>
#include <strings.h>

#include <fstream>
#include <vector>

#include "core/error.h"
#include "server/base/failure.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/refusal.h"
#include "server/base/text.h"
#include "server/engine/caller.h"
#include "server/jobs/ending.h"

namespace plmr::server {
namespace {

constexpr std::string_view kScheme = "Bearer ";
constexpr const char* kWithdrawn = "the server no longer accepts this token";

grpc::StatusCode code_of(Fault fault) {
  switch (fault) {
    case Fault::kNotFound:
      return grpc::NOT_FOUND;
    case Fault::kNotReady:
      return grpc::FAILED_PRECONDITION;
    case Fault::kOutOfRange:
      return grpc::OUT_OF_RANGE;
    case Fault::kOverLimit:
      return grpc::RESOURCE_EXHAUSTED;
    case Fault::kUnauthenticated:
      return grpc::UNAUTHENTICATED;
    case Fault::kNotPermitted:
      return grpc::PERMISSION_DENIED;
    case Fault::kUnavailable:
      return grpc::UNAVAILABLE;
    case Fault::kDamaged:
      return grpc::DATA_LOSS;
  }
  return grpc::INTERNAL;
}

}  // namespace

grpc::Status current_status(grpc::ServerContextBase* call) {
  try {
    throw;
  } catch (const Refusal& error) {
    if (error.fault() == Fault::kDamaged) {
      log(Level::kWarning, "found damage", {{"cause", error.what()}});
    }
    return {code_of(error.fault()), well_formed(error.what())};
  } catch (const InputError& error) {
    return {grpc::INVALID_ARGUMENT, well_formed(error.what())};
  } catch (const MemoryError& error) {
    if (call != nullptr) {
      call->AddTrailingMetadata("plmr-remedy", v1::Remedy_Name(ending_of(error).remedy));
    }
    return {grpc::RESOURCE_EXHAUSTED, well_formed(error.what())};
  } catch (const CallerError& error) {
    return {error.gone() ? grpc::NOT_FOUND : grpc::INVALID_ARGUMENT, well_formed(error.what())};
  } catch (const Cancelled&) {
    return grpc::Status::CANCELLED;
  } catch (const std::exception& error) {
    if (const auto cause = explain_exhaustion(error)) {
      log(Level::kWarning, "a call failed", {{"cause", *cause}});
      return {grpc::RESOURCE_EXHAUSTED, *cause};
    }
    log(Level::kError, "a call failed", {{"cause", error.what()}});
    return {grpc::INTERNAL, well_formed(error.what())};
  }
}

Gate::Gate(const Settings& settings, Totals& totals) : settings_(settings), totals_(totals) {
  reload();
}

void Gate::reload() {
  if (settings_.tokens.empty()) return;
  std::ifstream file(settings_.tokens);
  if (!file) throw InputError("cannot read the tokens in " + settings_.tokens);
  const auto tokens = std::make_shared<const Tokens>(file, settings_.tokens);
  {
    const std::lock_guard lock(mutex_);
    tokens_ = tokens;
  }
  end_calls([&](const Pass& pass) { return !tokens->knows(pass.user_); }, grpc::UNAUTHENTICATED,
            kWithdrawn);
}

User Gate::authenticate(const grpc::ServerContextBase& context) const {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const Tokens> tokens = tokens_;
  lock.unlock();
  if (!tokens) return {};
  const auto found = context.client_metadata().find("authorization");
  if (found == context.client_metadata().end()) {
    throw Refusal(Fault::kUnauthenticated, "the server needs a token, and none was given");
  }
  const std::string_view value(found->second.data(), found->second.size());
  if (value.size() > kScheme.size() &&
      strncasecmp(value.data(), kScheme.data(), kScheme.size()) == 0) {
    if (auto user = tokens->user_of(value.substr(kScheme.size()))) return *user;
  }
  throw Refusal(Fault::kUnauthenticated, "the server does not accept this token");
}

grpc::Status Gate::counted(grpc::Status status) {
  ++totals_.calls_by_status.at(status.error_code());
  if (!status.ok()) log(Level::kDebug, "refused a call", {{"cause", status.error_message()}});
  return status;
}

void Gate::expire_idle_calls() {
  const double limit = wall_time() - settings_.upload_idle_seconds;
  const auto is_idle = [&](const Pass& pass) {
    const double since = pass.awaiting_since_;
    return since != 0 && since < limit;
  };
  end_calls(is_idle, grpc::DEADLINE_EXCEEDED,
            "the upload sent nothing for too long (--upload-timeout)");
}

void Gate::end_calls(const std::function<bool(const Pass&)>& which, grpc::StatusCode code,
                     const char* message) {
  std::vector<grpc_call*> calls;
  {
    const std::lock_guard lock(mutex_);
    for (const Pass* pass : passes_) {
      if (!which(*pass)) continue;
      grpc_call_ref(pass->call_);
      calls.push_back(pass->call_);
    }
  }
  for (grpc_call* call : calls) {
    // Finish() cannot be called while a read is in flight, and TryCancel() gives no reason.
    grpc_call_cancel_with_status(call, static_cast<grpc_status_code>(code), message, nullptr);
    grpc_call_unref(call);
  }
}

std::size_t Gate::open_calls() const {
  const std::lock_guard lock(mutex_);
  return passes_.size();
}

Gate::Pass::Pass(Gate& gate, grpc::ServerContextBase& context, Length length, Brings brings)
    : gate_(gate), user_(gate.authenticate(context)), length_(length), call_(context.c_call()) {
  if (brings == Brings::kWork && gate_.draining_) {
    throw Refusal(Fault::kUnavailable, "the server is shutting down, and takes no new work");
  }
  const std::lock_guard lock(gate_.mutex_);
  if (gate_.tokens_ && !gate_.tokens_->knows(user_)) {
    throw Refusal(Fault::kUnauthenticated, kWithdrawn);
  }
  std::uint64_t& count = gate_.calls_of_owner_[owner()].at(static_cast<std::size_t>(length_));
  enforce(gate_.settings_.limits, &Limits::streams, count + 1,
          length_ == Length::kLong ? "your open streams" : "your calls in flight");
  place_ = gate_.passes_.insert(gate_.passes_.end(), this);
  ++count;
}

Gate::Pass::~Pass() {
  const std::lock_guard lock(gate_.mutex_);
  --gate_.calls_of_owner_[owner()][static_cast<std::size_t>(length_)];
  gate_.passes_.erase(place_);
}

void Gate::Pass::await_client(bool awaiting) { awaiting_since_ = awaiting ? wall_time() : 0; }

}  // namespace plmr::server
