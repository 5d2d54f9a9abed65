#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "server/rpc/reactors.h"

namespace plmr::server {

// The call ServeOperators, with one read always in flight and at most one write. It only copies
// bytes, so gRPC's threads do its work.
class OperatorReactor
    : public GatedReactor<grpc::ServerBidiReactor<v1::OperatorReply, v1::OperatorRequest>> {
 public:
  OperatorReactor(Gate& gate, Catalog& catalog, grpc::ServerContextBase& context)
      : GatedReactor(gate, catalog.facilities().workers), callers_(catalog.callers()) {
    if (!admit(context, Gate::Length::kLong, Gate::Brings::kWork)) return;
    identity_ = catalog.facilities().storage.new_identity("operators", pass_->owner(), "");
    callers_.add(identity_, caller_);
    request_.set_operators_id(identity_.id);
    StartWrite(&request_);
    StartRead(&reply_);
  }

  void OnReadDone(bool has_message) override {
    hand_over();
    grpc::Status status;
    try {
      if (has_message) {
        caller_->take(reply_);
        hand_over();
        return StartRead(&reply_);
      }
    } catch (const std::exception&) {
      status = current_status();
    }
    callers_.remove(identity_);
    caller_->leave();
    std::unique_lock lock(mutex_);
    closing_ = status;
    if (writing_) return;
    lock.unlock();
    end(status);
  }

  void OnWriteDone(bool /*written*/) override {
    // After a failed write the read fails too, and closes the call.
    std::unique_lock lock(mutex_);
    writing_ = false;
    if (!closing_) return write_next(std::move(lock));
    const grpc::Status status = *closing_;
    lock.unlock();
    end(status);
  }

 private:
  void write_next(std::unique_lock<std::mutex> lock) {
    if (writing_ || !caller_->next_chunk(*request_.mutable_chunk())) return;
    writing_ = true;
    lock.unlock();
    StartWrite(&request_);
  }

  Callers& callers_;
  Identity identity_;
  const std::shared_ptr<Caller> caller_ =
      std::make_shared<Caller>([this] { write_next(std::unique_lock(mutex_)); });
  v1::OperatorReply reply_;

  std::mutex mutex_;  // guards all below
  v1::OperatorRequest request_;
  bool writing_ = true;
  std::optional<grpc::Status> closing_;
};

}  // namespace plmr::server
