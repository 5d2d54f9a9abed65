#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/store/storage.h"

namespace plmr::server {

// Whose entries a call may see: one owner's, or with none, as for an administrator, everyone's.
using Whose = std::optional<std::string>;

// The entries of one kind, by owner.
class EntryIndex {
 public:
  // `noun` names the kind in messages.
  explicit EntryIndex(std::string noun) : noun_(std::move(noun)) {}

  void add(const std::shared_ptr<Entry>& entry);

  // Marks the entry as deleted, and forgets it.
  void remove(Entry& entry);

  std::size_t size() const;

  // Throws Refusal if the owner may store no more.
  void check_room(const std::string& owner, const Limits& limits) const;

 protected:
  std::shared_ptr<Entry> find_entry(const Whose& owner, const std::string& id) const;
  std::shared_ptr<Entry> find_requested_entry(const std::string& owner,
                                              const std::string& request_id) const;
  std::vector<std::shared_ptr<Entry>> all_entries() const;
  std::string list_entries(const Whose& owner, int page_size, const std::string& page_token,
                           const std::function<std::size_t(const Entry&)>& add) const;

 private:
  struct Shelf {
    std::map<std::int64_t, std::shared_ptr<Entry>> by_serial;
    std::map<std::string, std::int64_t> serial_of_id;
    std::map<std::string, std::int64_t> serial_of_request;
  };

  const Shelf& shelf_of(const Whose& owner) const;  // needs the mutex

  std::string noun_;
  mutable std::mutex mutex_;        // guards all below
  std::map<Whose, Shelf> shelves_;  // an entry is on its owner's and on everyone's
};

template <class Kind>
class Registry : public EntryIndex {
 public:
  using EntryIndex::EntryIndex;

  // Throws Refusal, the same whether the id is unknown or another's.
  std::shared_ptr<Kind> find(const Whose& owner, const std::string& id) const {
    return std::static_pointer_cast<Kind>(find_entry(owner, id));
  }

  // Null if no entry was made by this request, or the id is empty.
  std::shared_ptr<Kind> find_requested(const std::string& owner,
                                       const std::string& request_id) const {
    return std::static_pointer_cast<Kind>(find_requested_entry(owner, request_id));
  }

  std::vector<std::shared_ptr<Kind>> all() const {
    std::vector<std::shared_ptr<Kind>> result;
    for (const auto& entry : all_entries()) result.push_back(std::static_pointer_cast<Kind>(entry));
    return result;
  }

  // Adds one page of descriptions to a repeated field, and returns the next page's token.
  template <class Request, class Field>
  std::string list(const Whose& owner, const Request& request, Field* field) const {
    return list_entries(owner, request.page_size(), request.page_token(), [&](const Entry& entry) {
      return (*field->Add() = static_cast<const Kind&>(entry).describe()).ByteSizeLong();
    });
  }
};

}  // namespace plmr::server
