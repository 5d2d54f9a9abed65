#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>

#include "plmr/v1/eigensolver.pb.h"
#include "server/engine/model.h"
#include "server/engine/shared_context.h"
#include "server/store/facilities.h"
#include "server/store/intake.h"
#include "server/store/vector_file.h"

// What clients upload for jobs to use. A description changes no more once its entry is saved.
namespace plmr::server {

Announced announced_matrices(const v1::ProblemHeader& header);
Announced announced_matrices(const v1::PreconditionerHeader& header);

class StoredProblem : public Entry {
 public:
  // One that is not `on_disk` stays in memory as long as it lives.
  StoredProblem(Facilities& facilities, Identity identity, v1::Problem description,
                bool on_disk = true);

  const v1::Problem& describe() const { return description_; }
  MemoryBudget::Resident& resident() { return resident_; }
  bool damaged() const { return damaged_; }

  // The rest need a lease on resident().

  // Receives the upload. It refers to this entry.
  Intake make_intake();

  // Validates and assembles a finished upload.
  void assemble(Intake& intake, SharedContext& context);
  void complete() { save(description_.SerializeAsString()); }

  // Reads it from the file if it is not in memory.
  std::shared_ptr<const Model> model(SharedContext& context);

 private:
  std::shared_ptr<const Model> build(Intake& intake, SharedContext& context);

  v1::Problem description_;
  bool on_disk_;
  StoredFile& file_;
  MemoryBudget::Resident resident_;
  std::atomic<bool> damaged_ = false;
};

class StoredVectors : public Entry {
 public:
  StoredVectors(Facilities& facilities, Identity identity, v1::VectorSet description);

  const v1::VectorSet& describe() const { return description_; }
  VectorFile& vectors() { return vectors_; }

  // Refers to this entry.
  Columns columns() const;
  void complete() { save(description_.SerializeAsString()); }

 private:
  v1::VectorSet description_;
  VectorFile vectors_;
};

class StoredPreconditioner : public Entry {
 public:
  StoredPreconditioner(Facilities& facilities, Identity identity, v1::Preconditioner description,
                       std::shared_ptr<StoredProblem> problem);

  const v1::Preconditioner& describe() const { return description_; }
  StoredProblem& problem() const { return *problem_; }
  StoredFile& file() { return file_; }
  MemoryBudget::Resident& resident() { return resident_; }

  // The memory that build_bytes() itself takes.
  std::size_t sizing_bytes() const;

  // The most memory that get() takes. `model` is the problem's.
  std::size_t build_bytes(const Model& model, SharedContext& context);

  // Builds it if it is not in memory. Needs a lease on resident() and on the problem's.
  std::shared_ptr<const ModelPreconditioner> get(const Model& model, SharedContext& context,
                                                 Statistics& statistics);

  // Saves the entry, after its first get().
  void complete(const Statistics& statistics);

 private:
  std::shared_ptr<const Model> at_own_parameters(const Model& model) const;
  std::optional<Triplets> read_approximation(SharedContext& context);

  v1::Preconditioner description_;
  std::shared_ptr<StoredProblem> problem_;
  StoredFile& file_;
  MemoryBudget::Resident resident_;
  std::atomic<std::size_t> build_bytes_ = 0;  // once known
};

}  // namespace plmr::server
