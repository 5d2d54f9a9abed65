#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <list>
#include <mutex>
#include <string>
#include <vector>

#include "server/base/descriptor.h"
#include "server/base/settings.h"
#include "server/store/disk.h"
#include "server/store/records.h"

namespace plmr::server {

// The state folder: a lock, the records, and under `files` what they describe.
class Storage {
 public:
  // Without `durable` there are only the files. Throws if another server has the folder.
  Storage(const std::filesystem::path& folder, const Limits& limits, bool durable);

  Disk& disk() { return disk_; }
  Records& records() { return records_; }

  // A fresh id that begins with `kind`.
  Identity new_identity(const std::string& kind, const std::string& owner,
                        const std::string& request_id);

  // The intact records, oldest first. Removes the files of uploads that were never acknowledged.
  std::vector<Record> recover();

  // Whether deleted entries go for good when they are let go of. Not so while the server starts or
  // stops: jobs that are not in memory then will need them.
  void set_erasing(bool erasing) { erasing_ = erasing; }
  bool erasing() const { return erasing_; }

 private:
  std::atomic<bool> erasing_ = false;
  Descriptor lock_;
  Records records_;
  Disk disk_;
  std::mutex mutex_;
  std::int64_t last_serial_ = 0;  // guarded by mutex_
};

// Something that a client made. Its record and files outlive the process once it has been saved;
// once it has been deleted, they go when the last job or stream lets go of it.
class Entry {
 public:
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;
  virtual ~Entry();

  const Identity& identity() const { return identity_; }
  const std::string& id() const { return identity_.id; }

  // Takes over the record and the files that an earlier server left.
  void adopt(bool deleted);

  void mark_deleted();
  bool deleted() const { return deleted_; }

  std::uint64_t disk_bytes() const;

  // Expiry counts from the last use, or else from the server's start.
  void touch();
  double last_use() const { return last_use_; }

 protected:
  Entry(Storage& storage, Identity identity);

  // For constructors.
  StoredFile& add_file(const std::string& extension, DiskUse use = DiskUse::kBulk);

  // Records `body`; the first time, after flushing the files.
  void save(const std::string& body);

 private:
  Storage& storage_;
  Identity identity_;
  std::list<StoredFile> files_;
  std::atomic<double> last_use_;

  std::mutex record_mutex_;  // orders changes to the record
  std::atomic<bool> saved_ = false;
  std::atomic<bool> deleted_ = false;
};

}  // namespace plmr::server
