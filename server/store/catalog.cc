#include "server/store/catalog.h"

#include "server/base/log.h"
#include "server/base/refusal.h"

namespace plmr::server {
namespace {

template <class Kind>
std::shared_ptr<Entry> reinstate(const std::shared_ptr<Kind>& entry, bool deleted,
                                 Registry<Kind>& registry) {
  entry->adopt(deleted);
  if (!deleted) registry.add(entry);
  return entry;
}

bool has_expired(const Entry& entry, double time) {
  if (entry.last_use() >= time) return false;
  log(Level::kInfo, "expired", {{"id", entry.id()}});
  return true;
}

// Format 1 did not record it.
void add_degree(v1::Problem& problem) {
  try {
    if (const auto degree = Functions(problem.header()).degree()) problem.set_degree(*degree);
  } catch (const InputError& error) {
    log(Level::kWarning, "cannot read a function", {{"id", problem.id()}, {"cause", error.what()}});
  }
}

}  // namespace

std::shared_ptr<StoredProblem> Catalog::find_uploaded(const std::string& owner,
                                                      const std::string& request_id) const {
  auto problem = problems_.find_requested(owner, request_id);
  return problem && !problem->damaged() ? problem : nullptr;
}

std::shared_ptr<StoredProblem> Catalog::add(const std::shared_ptr<StoredProblem>& problem) {
  const std::lock_guard lock(mutex_);
  const Identity& identity = problem->identity();
  if (auto earlier = find_uploaded(identity.owner, identity.request_id)) {
    problem->mark_deleted();
    return earlier;
  }
  problems_.add(problem);
  return problem;
}

void Catalog::add(const std::shared_ptr<StoredPreconditioner>& preconditioner) {
  const std::lock_guard lock(mutex_);
  if (preconditioner->problem().deleted()) {
    preconditioner->mark_deleted();
    throw Refusal(Fault::kNotFound, "the problem was deleted while its preconditioner was built");
  }
  preconditioners_.add(preconditioner);
}

void Catalog::remove(StoredProblem& problem) {
  const std::lock_guard lock(mutex_);
  for (const auto& preconditioner : preconditioners_.all()) {
    if (&preconditioner->problem() == &problem) preconditioners_.remove(*preconditioner);
  }
  problems_.remove(problem);
}

std::shared_ptr<Entry> Catalog::recover(const Record& record, const Recovered& earlier) {
  const Identity& identity = record.identity;
  if (v1::Problem problem; identity.id.starts_with("problem-")) {
    if (!problem.ParseFromString(record.body)) return nullptr;
    if (!problem.has_degree()) add_degree(problem);
    return reinstate(std::make_shared<StoredProblem>(facilities_, identity, problem),
                     record.deleted, problems_);
  }
  if (v1::VectorSet vectors; identity.id.starts_with("vectors-")) {
    if (!vectors.ParseFromString(record.body)) return nullptr;
    return reinstate(std::make_shared<StoredVectors>(facilities_, identity, vectors),
                     record.deleted, vector_sets_);
  }
  v1::Preconditioner preconditioner;
  if (!identity.id.starts_with("preconditioner-") || !preconditioner.ParseFromString(record.body)) {
    return nullptr;
  }
  const auto problem = find_recovered<StoredProblem>(earlier, preconditioner.header().problem_id());
  if (!problem) return nullptr;
  return reinstate(
      std::make_shared<StoredPreconditioner>(facilities_, identity, preconditioner, problem),
      record.deleted || problem->deleted(), preconditioners_);
}

void Catalog::expire(double time) {
  for (const auto& preconditioner : preconditioners_.all()) {
    if (has_expired(*preconditioner, time)) preconditioners_.remove(*preconditioner);
  }
  for (const auto& vectors : vector_sets_.all()) {
    if (has_expired(*vectors, time)) vector_sets_.remove(*vectors);
  }
  for (const auto& problem : problems_.all()) {
    if (has_expired(*problem, time)) remove(*problem);
  }
}

}  // namespace plmr::server
