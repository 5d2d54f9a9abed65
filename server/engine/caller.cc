#include "server/engine/caller.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace plmr::server {
namespace {

constexpr std::size_t kChunkBytes = std::size_t{1} << 20;
constexpr std::chrono::milliseconds kStopCheckPeriod(50);

}  // namespace

std::string Caller::multiply(int term, const std::string& label, Index columns, std::string block,
                             Context& context) {
  context.run_idle([&] {
    std::unique_lock lock(mutex_);
    await(lock, context, [&] { return exchange_.ended() && !exchange_.awaited; });
    exchange_ = {.term = term, .columns = columns, .data = std::move(block), .awaited = true};
    lock.unlock();
    {
      const std::lock_guard waking(wake_mutex_);
      if (wake_) wake_();
    }
    lock.lock();
    try {
      await(lock, context, [&] { return exchange_.ended(); });
    } catch (...) {
      exchange_.awaited = false;
      throw;
    }
    Exchange ended = std::exchange(exchange_, {});
    changed_.notify_all();
    if (ended.error) throw CallerError(label + " failed in the caller: " + *ended.error, false);
    block = std::move(ended.data);
  });
  return block;
}

void Caller::await(std::unique_lock<std::mutex>& lock, Context& context,
                   const std::function<bool()>& condition) {
  while (!condition()) {
    if (gone_) throw CallerError::departure();
    if (changed_.wait_for(lock, kStopCheckPeriod) == std::cv_status::no_timeout) continue;
    lock.unlock();
    const bool wanted = context.keep_going();
    lock.lock();
    if (!wanted) throw Cancelled();
  }
}

bool Caller::next_chunk(v1::BlockChunk& chunk) {
  const std::lock_guard lock(mutex_);
  const std::size_t bytes = std::min(kChunkBytes, exchange_.data.size() - exchange_.sent);
  if (bytes == 0) return false;
  chunk.set_term(exchange_.term);
  chunk.set_columns(exchange_.columns);
  chunk.mutable_data()->assign(exchange_.data, exchange_.sent, bytes);
  exchange_.sent += bytes;
  chunk.set_last(exchange_.sent == exchange_.data.size());
  if (exchange_.ended()) changed_.notify_all();
  return true;
}

void Caller::take(const v1::OperatorReply& reply) {
  const std::lock_guard lock(mutex_);
  const std::string& data = reply.data();
  if (data.size() > exchange_.sent - exchange_.received) {
    throw InputError("a product is longer than the block that was sent");
  }
  if (reply.has_error()) {
    if (exchange_.ended()) throw InputError("an error came when no product was awaited");
    exchange_.error = reply.error();
  }
  std::ranges::copy(data, exchange_.data.data() + exchange_.received);
  exchange_.received += data.size();
  if (exchange_.ended()) changed_.notify_all();
}

void Caller::leave() {
  {
    const std::lock_guard waking(wake_mutex_);
    wake_ = nullptr;
  }
  const std::lock_guard lock(mutex_);
  gone_ = true;
  changed_.notify_all();
}

}  // namespace plmr::server
