#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/store/callers.h"
#include "server/store/registry.h"
#include "server/store/resources.h"

namespace plmr::server {

// What has been recovered so far by id, with the deleted entries that jobs may still need.
using Recovered = std::map<std::string, std::shared_ptr<Entry>>;

// Null if it is not there, or of another kind.
template <class Kind>
std::shared_ptr<Kind> find_recovered(const Recovered& recovered, const std::string& id) {
  const auto found = recovered.find(id);
  return found == recovered.end() ? nullptr : std::dynamic_pointer_cast<Kind>(found->second);
}

// Every owner's problems, vector sets, preconditioners and streams of operators.
class Catalog {
 public:
  explicit Catalog(Facilities& facilities) : facilities_(facilities) {}

  Facilities& facilities() { return facilities_; }
  Registry<StoredProblem>& problems() { return problems_; }
  Registry<StoredVectors>& vector_sets() { return vector_sets_; }
  Registry<StoredPreconditioner>& preconditioners() { return preconditioners_; }
  Callers& callers() { return callers_; }

  // What an earlier upload with this request id made, unless its file has proved damaged.
  std::shared_ptr<StoredProblem> find_uploaded(const std::string& owner,
                                               const std::string& request_id) const;

  // Returns the problem, or the one that the same request has made meanwhile.
  std::shared_ptr<StoredProblem> add(const std::shared_ptr<StoredProblem>& problem);
  void add(const std::shared_ptr<StoredPreconditioner>& preconditioner);

  // With its preconditioners.
  void remove(StoredProblem& problem);

  // Null if the record is of no kind kept here, or cannot be used.
  std::shared_ptr<Entry> recover(const Record& record, const Recovered& earlier);

  // Deletes what has not been used since `time`.
  void expire(double time);

 private:
  Facilities& facilities_;
  Registry<StoredProblem> problems_{"problem"};
  Registry<StoredVectors> vector_sets_{"vector set"};
  Registry<StoredPreconditioner> preconditioners_{"preconditioner"};
  Callers callers_;
  std::mutex mutex_;  // makes one step of a change and the look that decides it
};

}  // namespace plmr::server
