#include "server/store/records.h"

#include <fcntl.h>
#include <sqlite3.h>

#include "server/base/descriptor.h"
#include "server/base/refusal.h"
#include "server/store/disk.h"

namespace plmr::server {
namespace {

constexpr std::int64_t kApplicationId = 0x706C6D72;  // "plmr"

// Room for a few transactions.
constexpr off_t kReserveBytes = 128 << 10;

constexpr const char* kSchema = R"(
  CREATE TABLE records (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    serial INTEGER NOT NULL,
    request_id TEXT NOT NULL,
    deleted INTEGER NOT NULL,
    body BLOB NOT NULL,
    checksum INTEGER NOT NULL
  ) STRICT;)";

void check_sqlite(sqlite3* database, int code) {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  const std::string cause = sqlite3_errmsg(database);
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) {
    throw Refusal(Fault::kDamaged, "the server's records.sqlite is damaged: " + cause);
  }
  throw Refusal(Fault::kOverLimit, "the server cannot use records.sqlite on its disk: " + cause);
}

void execute(sqlite3* database, const std::string& sql) {
  check_sqlite(database, sqlite3_exec(database, sql.c_str(), nullptr, nullptr, nullptr));
}

// Bound strings must outlive it.
class Statement {
 public:
  Statement(sqlite3* database, const char* sql) : database_(database) {
    check_sqlite(database_, sqlite3_prepare_v2(database_, sql, -1, &statement_, nullptr));
  }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement() { sqlite3_finalize(statement_); }

  Statement& bind(std::int64_t value) {
    check_sqlite(database_, sqlite3_bind_int64(statement_, ++bound_, value));
    return *this;
  }
  Statement& bind(const std::string& text) {
    check_sqlite(database_, sqlite3_bind_text64(statement_, ++bound_, text.data(), text.size(),
                                                nullptr, SQLITE_UTF8));
    return *this;
  }
  Statement& bind_blob(const std::string& bytes) {
    check_sqlite(database_,
                 sqlite3_bind_blob64(statement_, ++bound_, bytes.data(), bytes.size(), nullptr));
    return *this;
  }

  // Whether there is a row.
  bool step() {
    const int code = sqlite3_step(statement_);
    check_sqlite(database_, code);
    return code == SQLITE_ROW;
  }

  std::int64_t integer(int column) { return sqlite3_column_int64(statement_, column); }
  std::string bytes(int column) {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    if (data == nullptr) return {};
    return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
  }

 private:
  sqlite3* database_;
  sqlite3_stmt* statement_ = nullptr;
  int bound_ = 0;
};

std::int64_t query_integer(sqlite3* database, const char* sql) {
  Statement statement(database, sql);
  return statement.step() ? statement.integer(0) : 0;
}

std::int64_t record_checksum(const Identity& identity, const std::string& body) {
  return checksum(body, checksum(identity.owner, checksum(identity.id)));
}

}  // namespace

Records::Records(const std::filesystem::path& path)
    : reserve_(path.parent_path() / "reserve"), database_(nullptr, sqlite3_close) {
  if (path.empty()) return;
  sqlite3* database = nullptr;
  const int opened = sqlite3_open(path.c_str(), &database);
  database_.reset(database);
  check_sqlite(database, opened);

  // The folder's lock keeps others out, so the log needs no shared memory. It is kept short, so
  // that it seldom has to grow on a disk that is nearly full.
  execute(database, "PRAGMA locking_mode = EXCLUSIVE");
  const std::int64_t version = query_integer(database, "PRAGMA user_version");
  if (version > kFormatVersion) {
    throw Refusal(Fault::kDamaged, "the state folder has format " + std::to_string(version) +
                                       ", from a later plmr-server; this one reads up to format " +
                                       std::to_string(kFormatVersion));
  }
  execute(database,
          "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 64");
  if (version == 0) {
    execute(database, std::string("BEGIN;") + kSchema +
                          "PRAGMA application_id = " + std::to_string(kApplicationId) +
                          "; PRAGMA user_version = " + std::to_string(kFormatVersion) + "; COMMIT");
  } else if (version < kFormatVersion) {
    execute(database, "PRAGMA user_version = " + std::to_string(kFormatVersion));
  }
  keep_reserve();
}

void Records::keep_reserve() const {
  const Descriptor file(open(reserve_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  // Without room for it now, the next deletion tries again.
  if (file.valid()) posix_fallocate(file.get(), 0, kReserveBytes);
}

std::vector<Record> Records::load() {
  if (!enabled()) return {};
  const std::lock_guard lock(mutex_);
  Statement rows(database_.get(),
                 "SELECT id, owner, serial, request_id, deleted, body, checksum FROM records "
                 "ORDER BY serial");
  std::vector<Record> records;
  while (rows.step()) {
    Record& record = records.emplace_back();
    record.identity = {rows.bytes(0), rows.bytes(1), rows.integer(2), rows.bytes(3)};
    record.deleted = rows.integer(4) != 0;
    record.body = rows.bytes(5);
    record.intact = rows.integer(6) == record_checksum(record.identity, record.body);
  }
  return records;
}

void Records::put(const Identity& identity, bool deleted, const std::string& body) {
  if (!enabled()) return;
  const std::lock_guard lock(mutex_);
  Statement(database_.get(), "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)")
      .bind(identity.id)
      .bind(identity.owner)
      .bind(identity.serial)
      .bind(identity.request_id)
      .bind(deleted ? 1 : 0)
      .bind_blob(body)
      .bind(record_checksum(identity, body))
      .step();
}

void Records::mark_deleted(const std::string& id) {
  if (!enabled()) return;
  const std::lock_guard lock(mutex_);
  const auto mark = [&] {
    Statement(database_.get(), "UPDATE records SET deleted = 1 WHERE id = ?").bind(id).step();
  };
  try {
    mark();
  } catch (const Refusal&) {
    unlink(reserve_.c_str());
    mark();
  }
}

void Records::erase(const std::string& id) {
  if (!enabled()) return;
  const std::lock_guard lock(mutex_);
  Statement(database_.get(), "DELETE FROM records WHERE id = ?").bind(id).step();
  keep_reserve();
}

}  // namespace plmr::server
