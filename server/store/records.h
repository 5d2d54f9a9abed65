#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

struct sqlite3;

namespace plmr::server {

// What every stored thing has.
struct Identity {
  std::string id;
  std::string owner;
  std::int64_t serial = 0;  // microseconds since 1970 at its creation; no two are equal
  std::string request_id;

  double create_time() const { return static_cast<double>(serial) * 1e-6; }
};

struct Record {
  Identity identity;
  bool deleted = false;  // by its owner, but a job still needs it
  std::string body;      // the protocol's message for it, serialized
  bool intact = true;    // on loading: its checksum was right
};

// The SQLite table of problems, vector sets, preconditioners and jobs. A change is on the device
// when its call returns. Failures throw Refusal.
class Records {
 public:
  // The version of everything in the state folder, not of this table alone. Format 2 adds fields
  // that a server of format 1 would ignore, to solve another problem than the one stored.
  static constexpr int kFormatVersion = 2;

  // With an empty path nothing is recorded. Refuses a later format, and takes over an earlier one.
  explicit Records(const std::filesystem::path& path);

  bool enabled() const { return database_ != nullptr; }

  std::vector<Record> load();  // oldest first
  void put(const Identity& identity, bool deleted, const std::string& body);
  void mark_deleted(const std::string& id);
  void erase(const std::string& id);

 private:
  void keep_reserve() const;

  // A file that holds some space, so that deleting works even on a disk that others have filled.
  std::filesystem::path reserve_;
  std::mutex mutex_;  // guards the connection
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace plmr::server
