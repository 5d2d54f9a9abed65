#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>

#include "server/store/catalog.h"

// The receiving ends of the three client streams. Each is given the messages in order by take(),
// which returns whether it wants more, and then finish(). Both may block, until `stop` is set.
// Nothing remains of an upload that is destroyed unfinished.
namespace plmr::server {

class ProblemUpload {
 public:
  using Request = v1::UploadProblemRequest;
  using Response = v1::Problem;

  // A `passing` problem serves one call, and is neither stored nor listed.
  ProblemUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& stop,
                bool passing = false);
  bool take(const Request& request);
  Response finish();

  // In place of finish(), for a passing problem.
  std::shared_ptr<StoredProblem> assemble();

 private:
  void begin(const v1::ProblemHeader& header);

  Catalog& catalog_;
  std::string owner_;
  const std::atomic<bool>& stop_;
  bool passing_;
  std::shared_ptr<StoredProblem> problem_;
  std::optional<MemoryBudget::Lease> lease_;
  std::optional<Intake> intake_;  // none if the request is a repeat
};

class VectorsUpload {
 public:
  using Request = v1::UploadVectorsRequest;
  using Response = v1::VectorSet;

  VectorsUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& stop);
  bool take(const Request& request);
  Response finish();

 private:
  void begin(const v1::VectorSetHeader& header);
  void append(std::string_view data);

  Catalog& catalog_;
  std::string owner_;
  std::shared_ptr<StoredVectors> set_;
  Index vector_ = 0;
  std::size_t piece_ = 0;
  std::string partial_piece_;
};

class PreconditionerUpload {
 public:
  using Request = v1::CreatePreconditionerRequest;
  using Response = v1::Preconditioner;

  PreconditionerUpload(Catalog& catalog, std::string owner, const std::atomic<bool>& stop);
  bool take(const Request& request);
  Response finish();

 private:
  void begin(const v1::PreconditionerHeader& header);

  Catalog& catalog_;
  std::string owner_;
  const std::atomic<bool>& stop_;
  std::shared_ptr<StoredPreconditioner> preconditioner_;
  std::optional<Intake> intake_;
};

}  // namespace plmr::server
