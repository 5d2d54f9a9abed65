#include "client/formats/archive.h"

#include <archive.h>
#include <archive_entry.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <memory>
#include <utility>

#include "client/formats/error.h"
#include "client/formats/file_bytes.h"
#include "client/formats/shared_library.h"

namespace plmr::formats {
namespace {

constexpr std::string_view kGzipMagic = "\x1f\x8b";
constexpr std::size_t kChunkSize = 1 << 16;
constexpr std::size_t kMostMembers = 100000;

struct Libarchive : SharedLibrary {
  Libarchive() : SharedLibrary(PLMR_ARCHIVE_SONAME, "reading archives") {}

  PLMR_IMPORT(archive_read_new);
  PLMR_IMPORT(archive_read_free);
  PLMR_IMPORT(archive_read_support_filter_bzip2);
  PLMR_IMPORT(archive_read_support_filter_compress);
  PLMR_IMPORT(archive_read_support_filter_lz4);
  PLMR_IMPORT(archive_read_support_filter_xz);
  PLMR_IMPORT(archive_read_support_filter_zstd);
  PLMR_IMPORT(archive_read_support_format_empty);
  PLMR_IMPORT(archive_read_support_format_raw);
  PLMR_IMPORT(archive_read_support_format_tar);
  PLMR_IMPORT(archive_read_support_format_zip);
  PLMR_IMPORT(archive_read_open_memory);
  PLMR_IMPORT(archive_read_next_header);
  PLMR_IMPORT(archive_read_data_block);
  PLMR_IMPORT(archive_format);
  PLMR_IMPORT(archive_error_string);
  PLMR_IMPORT(archive_entry_filetype);
  PLMR_IMPORT(archive_entry_pathname);
};

[[noreturn]] void fail_to_unpack(const std::string& file, const char* detail) {
  throw FileError(file, std::string("the compressed data is damaged or cut short") +
                            (detail == nullptr ? "" : std::string(" (") + detail + ")"));
}

// libarchive does not verify gzip's checksum, and zlib does.
std::string gunzip(std::string_view bytes, const std::string& file) {
  constexpr int kGzipOnly = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, kGzipOnly) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> cleanup(&stream, inflateEnd);
  std::string content;
  std::array<char, kChunkSize> chunk{};
  for (;;) {
    const std::size_t offered = std::min(bytes.size(), kChunkSize);
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = chunk.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) fail_to_unpack(file, stream.msg);
    bytes.remove_prefix(offered - stream.avail_in);
    append_within_memory(content, {chunk.data(), chunk.size() - stream.avail_out}, file);
    if (status != Z_STREAM_END) continue;
    if (bytes.find_first_not_of('\0') == std::string_view::npos) return content;
    inflateReset(&stream);  // streams may follow one another
  }
}

// Joins a block to a view of the archive, if that is where it lies.
bool extend_in_place(std::string_view& view, std::string_view block, std::string_view archive) {
  const std::less<> before;
  if (before(block.data(), archive.data()) || before(archive.end(), block.end())) return false;
  if (!view.empty() && view.end() != block.begin()) return false;
  view = {view.empty() ? block.begin() : view.begin(), block.end()};
  return true;
}

}  // namespace

bool is_packed(std::string_view bytes) {
  constexpr std::array<std::string_view, 6> kMagics{
      kGzipMagic, "\xfd\x37zXZ", "\x28\xb5\x2f\xfd", "\x04\x22\x4d\x18", "\x1f\x9d", "PK\x03\x04"};
  constexpr std::size_t kTarMagicAt = 257;
  const bool is_bzip2 = bytes.starts_with("BZh") && bytes.size() > 4 && bytes.substr(4, 3) == "1AY";
  const bool is_tar = bytes.size() > kTarMagicAt && bytes.substr(kTarMagicAt, 5) == "ustar" &&
                      bytes.substr(0, kTarMagicAt).find('\0') != std::string_view::npos;
  return is_bzip2 || is_tar ||
         std::ranges::any_of(kMagics, [&](auto magic) { return bytes.starts_with(magic); });
}

std::vector<Member> unpack(std::string_view bytes, const std::string& file) {
  std::vector<Member> members;
  if (bytes.starts_with(kGzipMagic)) {
    const auto content = std::make_shared<const std::string>(gunzip(bytes, file));
    members.push_back({"", *content, content});
    return members;
  }
  static const Libarchive lib;
  const std::unique_ptr<archive, int (*)(archive*)> owner(lib.archive_read_new(),
                                                          lib.archive_read_free);
  archive* const reader = owner.get();
  if (reader == nullptr) throw std::bad_alloc();
  for (const auto support :
       {lib.archive_read_support_filter_bzip2, lib.archive_read_support_filter_compress,
        lib.archive_read_support_filter_lz4, lib.archive_read_support_filter_xz,
        lib.archive_read_support_filter_zstd, lib.archive_read_support_format_empty,
        lib.archive_read_support_format_raw, lib.archive_read_support_format_tar,
        lib.archive_read_support_format_zip}) {
    support(reader);
  }
  const auto checked = [&](la_ssize_t status) {
    if (status < 0) fail_to_unpack(file, lib.archive_error_string(reader));
    return status;
  };
  checked(lib.archive_read_open_memory(reader, bytes.data(), bytes.size()));

  std::size_t unpacked_size = 0;  // of the earlier members, which count against the limit too
  for (archive_entry* entry = nullptr;;) {
    const int status = lib.archive_read_next_header(reader, &entry);
    if (status == ARCHIVE_EOF) break;
    if (status != ARCHIVE_WARN) checked(status);  // a name outside the locale only warns
    if (lib.archive_entry_filetype(entry) != AE_IFREG) continue;
    const char* name = lib.archive_entry_pathname(entry);
    if (name == nullptr) name = "?";
    if (members.size() == kMostMembers) throw FileError(file, "holds too many files; unpack it");
    Member& member = members.emplace_back();
    if (lib.archive_format(reader) != ARCHIVE_FORMAT_RAW) member.name = name;
    std::string copy;
    const void* start = nullptr;
    std::size_t size = 0;
    for (la_int64_t offset = 0;
         checked(lib.archive_read_data_block(reader, &start, &size, &offset)) != ARCHIVE_EOF;) {
      const std::string_view block(static_cast<const char*>(start), size);
      if (block.empty()) continue;
      if (offset != std::ssize(member.content) + std::ssize(copy)) {
        throw FileError(file, "holds a sparse file; unpack it");
      }
      if (copy.empty() && extend_in_place(member.content, block, bytes)) continue;
      append_within_memory(copy, std::exchange(member.content, {}), file, unpacked_size);
      append_within_memory(copy, block, file, unpacked_size);
    }
    if (copy.empty()) continue;
    unpacked_size += copy.size();
    member.unpacked = std::make_shared<const std::string>(std::move(copy));
    member.content = *member.unpacked;
  }
  return members;
}

std::vector<std::string> short_names(const std::vector<Member>& members) {
  std::vector<std::string> names;
  std::vector<std::string> paths;
  for (const Member& member : members) {
    const std::filesystem::path path = member.name;
    names.push_back(path.extension() == ".npy" ? path.stem() : path.filename());
    paths.push_back(member.name);
  }
  std::vector<std::string> sorted = names;
  std::ranges::sort(sorted);
  return std::ranges::adjacent_find(sorted) == sorted.end() ? names : paths;
}

}  // namespace plmr::formats
