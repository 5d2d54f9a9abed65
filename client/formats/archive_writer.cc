#include "client/formats/archive_writer.h"

#include <archive.h>
#include <archive_entry.h>

#include "client/formats/shared_library.h"

namespace plmr::formats {
namespace {

struct LibarchiveWriting : SharedLibrary {
  LibarchiveWriting() : SharedLibrary(PLMR_ARCHIVE_SONAME, "writing archives") {}

  PLMR_IMPORT(archive_write_new);
  PLMR_IMPORT(archive_write_free);
  PLMR_IMPORT(archive_write_set_format_raw);
  PLMR_IMPORT(archive_write_set_format_zip);
  PLMR_IMPORT(archive_write_zip_set_compression_store);
  PLMR_IMPORT(archive_write_add_filter_gzip);
  PLMR_IMPORT(archive_write_set_bytes_per_block);
  PLMR_IMPORT(archive_write_open);
  PLMR_IMPORT(archive_write_header);
  PLMR_IMPORT(archive_write_data);
  PLMR_IMPORT(archive_write_close);
  PLMR_IMPORT(archive_error_string);
  PLMR_IMPORT(archive_entry_new);
  PLMR_IMPORT(archive_entry_free);
  PLMR_IMPORT(archive_entry_set_pathname);
  PLMR_IMPORT(archive_entry_set_mode);
  PLMR_IMPORT(archive_entry_set_size);
};

const LibarchiveWriting& lib() {
  static const LibarchiveWriting library;
  return library;
}

}  // namespace

ArchiveWriter::ArchiveWriter(Kind kind, const Sink& sink)
    : sink_(sink), archive_(lib().archive_write_new(), lib().archive_write_free) {
  archive* const writer = archive_.get();
  if (writer == nullptr) throw std::bad_alloc();
  if (kind == Kind::kZip) {
    check(lib().archive_write_set_format_zip(writer));
    check(lib().archive_write_zip_set_compression_store(writer));
  } else {
    check(lib().archive_write_set_format_raw(writer));
    check(lib().archive_write_add_filter_gzip(writer));
  }
  check(lib().archive_write_set_bytes_per_block(writer, 0));
  const auto pass_on = [](archive*, void* self, const void* bytes, std::size_t size) -> la_ssize_t {
    ArchiveWriter& owner = *static_cast<ArchiveWriter*>(self);
    try {
      if (!owner.sink_failure_) owner.sink_({static_cast<const char*>(bytes), size});
    } catch (...) {
      owner.sink_failure_ = std::current_exception();
    }
    return static_cast<la_ssize_t>(size);
  };
  check(lib().archive_write_open(writer, this, nullptr, pass_on, nullptr));
  if (kind == Kind::kGzip) start_member("", 0);
}

void ArchiveWriter::start_member(const std::string& name, std::int64_t size) {
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(lib().archive_entry_new(),
                                                                       lib().archive_entry_free);
  if (!entry) throw std::bad_alloc();
  lib().archive_entry_set_pathname(entry.get(), name.c_str());
  lib().archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
  lib().archive_entry_set_size(entry.get(), size);
  check(lib().archive_write_header(archive_.get(), entry.get()));
}

void ArchiveWriter::write(std::string_view bytes) {
  if (!bytes.empty()) check(lib().archive_write_data(archive_.get(), bytes.data(), bytes.size()));
}

void ArchiveWriter::finish() { check(lib().archive_write_close(archive_.get())); }

void ArchiveWriter::check(std::int64_t status) const {
  if (sink_failure_) std::rethrow_exception(sink_failure_);
  if (status >= 0) return;
  const char* cause = lib().archive_error_string(archive_.get());
  throw std::runtime_error(std::string("cannot write the archive: ") +
                           (cause == nullptr ? "no cause is given" : cause));
}

}  // namespace plmr::formats
