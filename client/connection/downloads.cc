// The calls of Service that read a stream, and take it up again where it broke.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <span>

#include "client/connection/channel.h"
#include "client/connection/service.h"
#include "client/failure.h"

namespace plmr::client {
namespace {

constexpr std::chrono::milliseconds kTickPeriod(100);

// A stream that has stayed open for this many ticks is working, even if it has nothing to say.
constexpr int kTicksOfHealth = 50;

// Reads a stream without blocking for longer than a tick, so that one thread can also draw
// progress and notice Ctrl-C.
template <class Message>
class TickingReader {
 public:
  template <class Method, class Request>
  TickingReader(Channel::Stub& stub, Method method, grpc::ClientContext& context,
                const Request& request)
      : context_(context), reader_((stub.*method)(&context, request, &queue_, this)) {}
  TickingReader(const TickingReader&) = delete;
  TickingReader& operator=(const TickingReader&) = delete;

  ~TickingReader() {
    context_.TryCancel();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) continue;
  }

  grpc::Status read_all(Channel& channel, const std::function<void(const Message&)>& on_message,
                        const Service::Tick& tick) {
    for (bool open = await(channel, tick); open;) {
      reader_->Read(&message_, this);
      open = await(channel, tick);
      if (open) {
        channel.note_progress();
        on_message(message_);
      }
    }
    reader_->Finish(&status_, this);
    await(channel, tick);
    return status_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  // Whether the operation in flight succeeded.
  bool await(Channel& channel, const Service::Tick& tick) {
    void* tag = nullptr;
    bool ok = false;
    do {
      if (Clock::now() < next_tick_) continue;
      if (++ticks_ == kTicksOfHealth) channel.note_progress();
      tick();
      next_tick_ = Clock::now() + kTickPeriod;
    } while (queue_.AsyncNext(&tag, &ok, std::chrono::system_clock::now() + kTickPeriod) ==
             grpc::CompletionQueue::TIMEOUT);
    return ok;
  }

  // An operation that is still in flight when the destructor starts writes to these two.
  Message message_;
  grpc::Status status_;

  grpc::ClientContext& context_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<grpc::ClientAsyncReader<Message>> reader_;
  Clock::time_point next_tick_ = Clock::now() + kTickPeriod;
  int ticks_ = 0;
};

}  // namespace

void Service::watch_job(const std::string& id,
                        const std::function<void(const v1::Event&)>& on_event, const Tick& tick) {
  v1::WatchJobRequest request;
  request.set_job_id(id);
  bool ended = false;
  const auto on_batch = [&](const v1::EventBatch& batch) {
    for (const v1::Event& event : batch.events()) {
      if (event.sequence() != request.after_sequence() + 1) {
        throw CouldNotRun(fmt::format("the server sent event {} of {} after event {}",
                                      event.sequence(), id, request.after_sequence()));
      }
      request.set_after_sequence(event.sequence());
      ended = event.has_outcome();
      on_event(event);
    }
  };
  channel_->call([&](Channel::Stub& stub, grpc::ClientContext& context) {
    TickingReader<v1::EventBatch> reader(stub, &Channel::Stub::AsyncWatchJob, context, request);
    const grpc::Status status = reader.read_all(*channel_, on_batch, tick);
    return ended ? grpc::Status::OK : status;
  });
  if (!ended) throw CouldNotRun(fmt::format("the events of {} ended without an outcome", id));
}

void Service::fetch_vectors(const v1::Job& job, std::int64_t point,
                            const std::vector<std::int64_t>& indices,
                            const std::function<void(std::span<const double>)>& on_vector,
                            const Tick& tick) {
  if (indices.empty()) return;
  const std::size_t entry_doubles = job.problem().is_complex() ? 2 : 1;
  std::vector<double> vector(job.problem().order() * entry_doubles);
  const std::size_t vector_bytes = vector.size() * sizeof(double);
  std::size_t handed_over = 0;
  std::size_t filled_bytes = 0;
  const auto on_chunk = [&](const v1::VectorChunk& chunk) {
    const std::string& bytes = chunk.data();
    if (handed_over == indices.size() || chunk.index() != indices[handed_over] ||
        chunk.offset() * entry_doubles * sizeof(double) != filled_bytes ||
        bytes.size() > vector_bytes - filled_bytes) {
      throw CouldNotRun("the server sent the vectors out of order");
    }
    std::ranges::copy(bytes, reinterpret_cast<char*>(vector.data()) + filled_bytes);
    filled_bytes += bytes.size();
    if (filled_bytes < vector_bytes) return;
    on_vector(vector);
    ++handed_over;
    filled_bytes = 0;
  };
  channel_->call([&](Channel::Stub& stub, grpc::ClientContext& context) {
    filled_bytes = 0;  // a new call starts again at a whole vector
    v1::FetchVectorsRequest request;
    request.set_job_id(job.id());
    request.set_point(point);
    for (const std::int64_t index : std::span(indices).subspan(handed_over)) {
      request.add_indices(index);
    }
    TickingReader<v1::VectorChunk> reader(stub, &Channel::Stub::AsyncFetchVectors, context,
                                          request);
    const grpc::Status status = reader.read_all(*channel_, on_chunk, tick);
    return handed_over == indices.size() ? grpc::Status::OK : status;
  });
  if (handed_over != indices.size()) throw CouldNotRun("the server sent too few vectors");
}

}  // namespace plmr::client
