#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "server/store/disk.h"

// A file as a sequence of checksummed frames, each of which is there whole or not at all.
namespace plmr::server {

struct FrameHeader {
  std::uint64_t tag = 0;  // the writer's own, so that readers can skip without reading bodies
  std::uint64_t body_bytes = 0;
  std::uint32_t body_checksum = 0;
  std::uint32_t header_checksum = 0;  // of the fields above

  std::uint64_t frame_bytes() const { return sizeof(FrameHeader) + body_bytes; }
};
static_assert(sizeof(FrameHeader) == 24, "this is a stored format");

// Returns the offset after the frame.
std::uint64_t write_frame(StoredFile& file, std::uint64_t offset, std::uint64_t tag,
                          std::string_view body);

// Both take the offset of the frame, and throw Refusal if it is damaged.
FrameHeader read_frame_header(const StoredFile& file, std::uint64_t offset);
std::string read_frame_body(const StoredFile& file, std::uint64_t offset,
                            const FrameHeader& header);

}  // namespace plmr::server
