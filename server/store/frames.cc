#include "server/store/frames.h"

#include <cstddef>

namespace plmr::server {
namespace {

std::uint32_t checksum_of_fields(const FrameHeader& header) {
  return checksum(bytes_of(header).substr(0, offsetof(FrameHeader, header_checksum)));
}

}  // namespace

std::uint64_t write_frame(StoredFile& file, std::uint64_t offset, std::uint64_t tag,
                          std::string_view body) {
  FrameHeader header = {.tag = tag, .body_bytes = body.size(), .body_checksum = checksum(body)};
  header.header_checksum = checksum_of_fields(header);
  file.write(offset, {bytes_of(header), body});
  return offset + header.frame_bytes();
}

FrameHeader read_frame_header(const StoredFile& file, std::uint64_t offset) {
  FrameHeader header;
  file.read(offset, writable_bytes_of(header));
  if (header.header_checksum != checksum_of_fields(header)) {
    file.report_damage("wrong checksum at byte " + std::to_string(offset));
  }
  return header;
}

std::string read_frame_body(const StoredFile& file, std::uint64_t offset,
                            const FrameHeader& header) {
  std::string body(header.body_bytes, '\0');
  file.read(offset + sizeof header, body);
  if (header.body_checksum != checksum(body)) {
    file.report_damage("wrong checksum after byte " + std::to_string(offset));
  }
  return body;
}

}  // namespace plmr::server
