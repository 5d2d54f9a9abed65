#pragma once

#include <grpcpp/support/server_callback.h>

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <system_error>
#include <utility>

#include "server/base/workers.h"
#include "server/rpc/feeds.h"
#include "server/rpc/gate.h"
#include "server/store/catalog.h"

// The shapes of call that outlive their handler. gRPC's threads only hand the work over to a
// worker. A reactor may be deleted as soon as it has started an operation, so that is always the
// last thing that a worker does with it.
namespace plmr::server {

template <class Reactor>
class GatedReactor : public Reactor {
 public:
  void OnCancel() override { cancelled_ = true; }

  void OnDone() override {
    pass_.reset();
    // What the call held may be the last reference to something on disk.
    workers_.run([this] {
      hand_over();
      delete this;
    });
  }

 protected:
  GatedReactor(Gate& gate, Workers& workers) : gate_(gate), workers_(workers) {}

  // If it returns false, the call has been refused.
  bool admit(grpc::ServerContextBase& context, Gate::Length length, Gate::Brings brings) {
    try {
      pass_ = std::make_unique<Gate::Pass>(gate_, context, length, brings);
      return true;
    } catch (const std::exception&) {
      end(current_status());
      return false;
    }
  }

  void end(grpc::Status status) {
    pass_.reset();  // so that the client's next call finds its place free
    status = gate_.counted(std::move(status));
    hand_over();
    this->Finish(std::move(status));
  }

  // Called by a worker before it starts an operation, and by the next one first of all. gRPC orders
  // the two already, but a thread sanitizer cannot see into it.
  void hand_over() { handovers_.fetch_add(1, std::memory_order_acq_rel); }

  Gate& gate_;
  Workers& workers_;
  std::unique_ptr<Gate::Pass> pass_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<unsigned> handovers_ = 0;
};

// A unary call that may block.
class TaskReactor : public GatedReactor<grpc::ServerUnaryReactor> {
 public:
  using Task = std::function<void(const User& user, const std::atomic<bool>& stop)>;

  TaskReactor(Gate& gate, Workers& workers, grpc::ServerContextBase& context, Gate::Length length,
              Gate::Brings brings, Task task)
      : GatedReactor(gate, workers) {
    if (!admit(context, length, brings)) return;
    const auto serve = [this, &context, task = std::move(task)] {
      grpc::Status status;
      try {
        task(pass_->user(), cancelled_);
      } catch (const std::exception&) {
        status = current_status(&context);
      }
      end(status);
    };
    try {
      workers.run_now(serve);
    } catch (const std::system_error&) {
      // A server that is out of threads must still let its jobs be cancelled.
      if (brings == Gate::Brings::kNothing) {
        serve();
      } else {
        end(current_status());
      }
    }
  }
};

// A client stream into one of store/uploads.h, with one read in flight.
template <class Upload>
class UploadReactor : public GatedReactor<grpc::ServerReadReactor<typename Upload::Request>> {
 public:
  UploadReactor(Gate& gate, Catalog& catalog, grpc::ServerContextBase& context,
                typename Upload::Response* response)
      : UploadReactor::GatedReactor(gate, catalog.facilities().workers),
        context_(context),
        response_(response) {
    if (!this->admit(context, Gate::Length::kLong, Gate::Brings::kWork)) return;
    upload_ = std::make_unique<Upload>(catalog, this->pass_->owner(), this->cancelled_);
    read();
  }

  void OnReadDone(bool has_message) override {
    this->pass_->await_client(false);
    try {
      this->workers_.run_now([this, has_message] { step(has_message); });
    } catch (const std::system_error&) {
      upload_.reset();
      this->end(current_status());
    }
  }

 private:
  void read() {
    this->pass_->await_client(true);
    this->hand_over();
    this->StartRead(&request_);
  }

  void step(bool has_message) {
    this->hand_over();
    grpc::Status status;
    try {
      if (has_message && upload_->take(request_)) return read();
      if (this->cancelled_) throw Cancelled();
      *response_ = upload_->finish();
    } catch (const std::exception&) {
      status = current_status(&context_);
    }
    upload_.reset();  // its memory and files are free before the client hears
    this->end(status);
  }

  grpc::ServerContextBase& context_;
  typename Upload::Request request_;
  typename Upload::Response* response_;
  std::unique_ptr<Upload> upload_;
};

// A server stream out of one of rpc/feeds.h. With one write in flight, a reader that stalls
// holds one message and no thread.
template <class Feed>
class StreamReactor : public GatedReactor<grpc::ServerWriteReactor<typename Feed::Message>> {
 public:
  StreamReactor(Gate& gate, Workers& workers, grpc::ServerContextBase& context,
                const Registry<Job>& jobs, const typename Feed::Request& request)
      : StreamReactor::GatedReactor(gate, workers), jobs_(jobs), request_(request) {
    if (!this->admit(context, Gate::Length::kLong, Gate::Brings::kNothing)) return;
    workers.run([this] { pump(); });
  }

  void OnWriteDone(bool written) override {
    if (!written) this->cancelled_ = true;
    this->workers_.run([this] { pump(); });
  }

  void OnCancel() override {
    this->cancelled_ = true;
    wake();
  }

 private:
  void wake() {
    const std::lock_guard lock(mutex_);
    woken_ = true;
    if (!std::exchange(busy_, true)) this->workers_.run([this] { pump(); });
  }

  // Whether to look at the feed again; if not, the next wake() starts a new pump.
  bool woken_meanwhile() {
    const std::lock_guard lock(mutex_);
    busy_ = std::exchange(woken_, false);
    return busy_;
  }

  void pump() {
    this->hand_over();
    Flow flow = Flow::kWait;
    try {
      if (!feed_) feed_.emplace(jobs_, this->pass_->owner(), request_, [this] { wake(); });
      while (flow == Flow::kWait) {
        if (this->cancelled_) throw Cancelled();
        flow = feed_->next(message_);
        if (flow == Flow::kWait && !woken_meanwhile()) return;
      }
    } catch (const std::exception&) {
      return this->end(current_status());
    }
    if (flow == Flow::kEnd) return this->end(grpc::Status::OK);
    if (flow == Flow::kLast) this->gate_.counted(grpc::Status::OK);
    this->hand_over();
    if (flow == Flow::kMore) return this->StartWrite(&message_);
    this->StartWriteAndFinish(&message_, {}, grpc::Status::OK);
  }

  const Registry<Job>& jobs_;
  const typename Feed::Request& request_;  // gRPC's, until the call is finished
  typename Feed::Message message_;

  std::mutex mutex_;  // guards the next two
  bool busy_ = true;  // a pump or a write is under way, or the call is finished
  bool woken_ = false;

  std::optional<Feed> feed_;  // last, because it calls wake() until it is gone
};

}  // namespace plmr::server
