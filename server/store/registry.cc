#include "server/store/registry.h"

#include <algorithm>
#include <charconv>

#include "core/error.h"
#include "server/base/refusal.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kLargestPageSize = 1000;

// With one more item, a page still fits the 4 MiB that clients accept.
constexpr std::size_t kFullPageBytes = std::size_t{1} << 20;

constexpr std::size_t kLongestEchoedId = 64;

}  // namespace

void EntryIndex::add(const std::shared_ptr<Entry>& entry) {
  const Identity& identity = entry->identity();
  const std::lock_guard lock(mutex_);
  for (const Whose& whose : {Whose(identity.owner), Whose()}) {
    Shelf& shelf = shelves_[whose];
    shelf.by_serial[identity.serial] = entry;
    shelf.serial_of_id[identity.id] = identity.serial;
  }
  if (identity.request_id.empty()) return;
  shelves_[identity.owner].serial_of_request[identity.request_id] = identity.serial;
}

void EntryIndex::remove(Entry& entry) {
  entry.mark_deleted();
  const Identity& identity = entry.identity();
  const std::lock_guard lock(mutex_);
  Shelf& shelf = shelves_[identity.owner];
  if (shelf.serial_of_id.erase(identity.id) == 0) return;
  const auto request = shelf.serial_of_request.find(identity.request_id);
  if (request != shelf.serial_of_request.end() && request->second == identity.serial) {
    shelf.serial_of_request.erase(request);  // unless a later entry has taken the request id over
  }
  shelf.by_serial.erase(identity.serial);
  Shelf& everyones = shelves_[std::nullopt];
  everyones.serial_of_id.erase(identity.id);
  everyones.by_serial.erase(identity.serial);
}

std::size_t EntryIndex::size() const {
  const std::lock_guard lock(mutex_);
  return shelf_of(std::nullopt).by_serial.size();
}

void EntryIndex::check_room(const std::string& owner, const Limits& limits) const {
  const std::lock_guard lock(mutex_);
  enforce(limits, &Limits::stored, shelf_of(owner).by_serial.size() + 1,
          "your stored " + noun_ + "s");
}

std::shared_ptr<Entry> EntryIndex::find_entry(const Whose& owner, const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const Shelf& shelf = shelf_of(owner);
  const auto found = shelf.serial_of_id.find(id);
  if (found == shelf.serial_of_id.end()) {
    throw Refusal(Fault::kNotFound,
                  "there is no " + noun_ + " " + quote(well_formed(id, kLongestEchoedId)));
  }
  return shelf.by_serial.at(found->second);
}

std::shared_ptr<Entry> EntryIndex::find_requested_entry(const std::string& owner,
                                                        const std::string& request_id) const {
  const std::lock_guard lock(mutex_);
  const Shelf& shelf = shelf_of(owner);
  const auto found = shelf.serial_of_request.find(request_id);
  return found == shelf.serial_of_request.end() ? nullptr : shelf.by_serial.at(found->second);
}

std::vector<std::shared_ptr<Entry>> EntryIndex::all_entries() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Entry>> entries;
  for (const auto& [serial, entry] : shelf_of(std::nullopt).by_serial) entries.push_back(entry);
  return entries;
}

std::string EntryIndex::list_entries(const Whose& owner, int page_size,
                                     const std::string& page_token,
                                     const std::function<std::size_t(const Entry&)>& add) const {
  if (page_size < 0) throw InputError("the page size must not be negative");
  int room = page_size == 0 ? kDefaultPageSize : std::min(page_size, kLargestPageSize);
  std::int64_t first_serial = 0;
  const char* token_end = page_token.data() + page_token.size();
  if (std::from_chars(page_token.data(), token_end, first_serial).ptr != token_end) {
    throw InputError("the page token is not one that this server gave");
  }

  const std::lock_guard lock(mutex_);
  const auto& entries = shelf_of(owner).by_serial;
  std::size_t bytes = 0;
  auto next = entries.lower_bound(first_serial);
  for (; next != entries.end() && room > 0 && bytes < kFullPageBytes; ++next, --room) {
    bytes += add(*next->second);
  }
  return next == entries.end() ? "" : std::to_string(next->first);
}

const EntryIndex::Shelf& EntryIndex::shelf_of(const Whose& owner) const {
  static const Shelf empty;
  const auto found = shelves_.find(owner);
  return found == shelves_.end() ? empty : found->second;
}

}  // namespace plmr::server
