#include "server/jobs/event_log.h"

#include <utility>

#include "server/base/refusal.h"
#include "server/store/frames.h"

namespace plmr::server {
namespace {

// All that a stalled reader makes the server hold.
constexpr std::size_t kFullMessageBytes = std::size_t{128} << 10;

v1::EventBatch read_batch(const StoredFile& file, std::uint64_t offset, const FrameHeader& header) {
  v1::EventBatch batch;
  if (!batch.ParseFromString(read_frame_body(file, offset, header))) {
    file.report_damage("its events cannot be read");
  }
  return batch;
}

}  // namespace

void EventLog::recover(const std::function<void(const v1::Event&)>& replay) {
  const std::uint64_t size = file_.size();
  while (size - end_offset_ >= sizeof(FrameHeader)) {
    const FrameHeader header = read_frame_header(file_, end_offset_);
    if (header.frame_bytes() > size - end_offset_) break;
    const v1::EventBatch batch = read_batch(file_, end_offset_, header);
    for (const v1::Event& event : batch.events()) replay(event);
    end_offset_ += header.frame_bytes();
    last_sequence_ = header.tag;
  }
  if (end_offset_ < size) file_.truncate(end_offset_);
}

void EventLog::append(v1::EventBatch& batch) {
  std::uint64_t sequence = last_sequence_;
  for (v1::Event& event : *batch.mutable_events()) event.set_sequence(++sequence);
  end_offset_ = write_frame(file_, end_offset_, sequence, batch.SerializeAsString());
  file_.sync();
  last_sequence_ = sequence;
}

v1::EventBatch EventLog::read(Cursor& cursor) const {
  v1::EventBatch result;
  std::size_t bytes = 0;
  try {
    while (cursor.sequence < last_sequence_ && bytes < kFullMessageBytes) {
      const FrameHeader header = read_frame_header(file_, cursor.offset);
      if (header.tag > cursor.sequence) {
        v1::EventBatch frame = read_batch(file_, cursor.offset, header);
        for (v1::Event& event : *frame.mutable_events()) {
          if (event.sequence() <= cursor.sequence) continue;
          if (bytes >= kFullMessageBytes) return result;
          bytes += event.ByteSizeLong();
          cursor.sequence = event.sequence();
          *result.add_events() = std::move(event);
        }
      }
      cursor.offset += header.frame_bytes();
    }
  } catch (const Refusal&) {
    // The reader gets what is sound first, and the damage at its next call.
    if (result.events().empty()) throw;
  }
  return result;
}

}  // namespace plmr::server
