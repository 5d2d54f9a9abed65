#include "server/store/storage.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/random.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <set>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <utility>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

// A server that was killed a moment ago holds its lock until the system has torn it down.
constexpr int kLockAttempts = 20;
constexpr std::chrono::milliseconds kLockPause(50);

int lock_folder(const std::filesystem::path& folder) {
  if (std::filesystem::create_directories(folder / "files")) {
    std::filesystem::permissions(folder / "files", std::filesystem::perms::owner_all);
  }
  const int lock = open((folder / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot use " + folder.string());
  }
  for (int attempt = 0; attempt < kLockAttempts; ++attempt) {
    if (flock(lock, LOCK_EX | LOCK_NB) == 0) return lock;
    std::this_thread::sleep_for(kLockPause);
  }
  close(lock);
  throw std::runtime_error("another server is using the state folder " + folder.string());
}

// Starting afresh beside files whose records are lost would delete them all as abandoned.
std::filesystem::path records_path(const std::filesystem::path& folder) {
  std::filesystem::path path = folder / "records.sqlite";
  const bool has_records = std::filesystem::exists(path) && !std::filesystem::is_empty(path);
  if (!has_records && !std::filesystem::is_empty(folder / "files")) {
    throw std::runtime_error(path.string() + " is missing or empty, but " +
                             (folder / "files").string() +
                             " is not; restore the one, or move the other away");
  }
  // SQLite would let everyone read it.
  const Descriptor made(open(path.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0600));
  return path;
}

}  // namespace

Storage::Storage(const std::filesystem::path& folder, const Limits& limits, bool durable)
    : lock_(durable ? lock_folder(folder) : -1),
      records_(durable ? records_path(folder) : ""),
      disk_(durable ? folder / "files" : folder, limits, durable) {}

Identity Storage::new_identity(const std::string& kind, const std::string& owner,
                               const std::string& request_id) {
  std::string random(8, '\0');
  if (getentropy(random.data(), random.size()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot make an id");
  }
  const std::lock_guard lock(mutex_);
  last_serial_ = std::max(last_serial_ + 1, static_cast<std::int64_t>(wall_time() * 1e6));
  return {kind + "-" + hexadecimal(random), owner, last_serial_, request_id};
}

std::vector<Record> Storage::recover() {
  if (!records_.enabled()) return {};
  std::vector<Record> records = records_.load();
  std::set<std::string> ids;
  for (const Record& record : records) {
    ids.insert(record.identity.id);
    if (record.intact) {
      const std::lock_guard lock(mutex_);
      last_serial_ = std::max(last_serial_, record.identity.serial);
    } else {
      log(Level::kError, "skipped a damaged record", {{"id", record.identity.id}});
    }
  }
  for (const auto& file : std::filesystem::directory_iterator(disk_.folder())) {
    std::error_code ignored;
    if (!ids.contains(file.path().stem())) std::filesystem::remove(file.path(), ignored);
  }
  std::erase_if(records, [](const Record& record) { return !record.intact; });
  return records;
}

Entry::Entry(Storage& storage, Identity identity)
    : storage_(storage), identity_(std::move(identity)), last_use_(wall_time()) {}

Entry::~Entry() {
  if (saved_ && !(deleted_ && storage_.erasing())) return;
  for (StoredFile& file : files_) file.remove();
  try {
    if (saved_) storage_.records().erase(id());
  } catch (const std::exception& error) {
    // It is marked as deleted, so the next server will try again.
    log(Level::kWarning, "cannot erase a record", {{"id", id()}, {"cause", error.what()}});
  }
}

void Entry::adopt(bool deleted) {
  saved_ = true;
  deleted_ = deleted;
  for (StoredFile& file : files_) file.adopt();
}

void Entry::mark_deleted() {
  const std::lock_guard lock(record_mutex_);
  storage_.records().mark_deleted(id());
  deleted_ = true;
}

std::uint64_t Entry::disk_bytes() const {
  std::uint64_t bytes = 0;
  for (const StoredFile& file : files_) bytes += file.charged();
  return bytes;
}

void Entry::touch() { last_use_ = wall_time(); }

StoredFile& Entry::add_file(const std::string& extension, DiskUse use) {
  return files_.emplace_back(storage_.disk(), id() + extension, use);
}

void Entry::save(const std::string& body) {
  if (!saved_) {
    for (StoredFile& file : files_) file.sync();
  }
  const std::lock_guard lock(record_mutex_);
  storage_.records().put(identity_, deleted_, body);
  saved_ = true;
}

}  // namespace plmr::server
