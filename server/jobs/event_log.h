#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

#include "plmr/v1/job.pb.h"
#include "server/store/disk.h"

namespace plmr::server {

// A job's events on disk, a frame for each batch, tagged with the number of its last event. One
// thread appends while any number read. Readers see only what has been flushed, so that no event
// that was ever sent can be lost or change its number.
class EventLog {
 public:
  struct Cursor {
    std::uint64_t sequence = 0;  // of the last event read
    std::uint64_t offset = 0;    // of a frame no later than the next event's
  };

  // `last_sequence` is for the log of a finished job.
  explicit EventLog(StoredFile& file, std::uint64_t last_sequence = 0)
      : file_(file), last_sequence_(last_sequence) {}

  std::uint64_t last_sequence() const { return last_sequence_; }

  // Replays what an earlier server wrote, and drops a frame that it was killed while writing.
  // Throws Refusal at damage; the events before it stay readable.
  void recover(const std::function<void(const v1::Event&)>& replay);

  // Numbers the events, and stores all of them or none.
  void append(v1::EventBatch& batch);

  // The events after the cursor, as many as suit one message; none at the end.
  v1::EventBatch read(Cursor& cursor) const;

 private:
  StoredFile& file_;
  std::uint64_t end_offset_ = 0;
  std::atomic<std::uint64_t> last_sequence_;
};

}  // namespace plmr::server
