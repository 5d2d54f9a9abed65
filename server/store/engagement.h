#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/store/resources.h"

namespace plmr::server {

// Holds in memory all that one computation needs: the problem, a preconditioner, and room to work.
class Engagement {
 public:
  // The working memory wanted, given that at most `allowed` bytes can ever be had.
  using Sizer = std::function<std::size_t(const Model& model, std::size_t allowed)>;

  // Waits for the memory. `preconditioner` may be null. `purpose` begins the message of the
  // MemoryError that is thrown if the memory can never be had.
  Engagement(Facilities& facilities, StoredProblem& problem, StoredPreconditioner* preconditioner,
             const std::string& purpose, SharedContext& context, const Sizer& working_bytes);
  Engagement(const Engagement&) = delete;
  Engagement& operator=(const Engagement&) = delete;
  ~Engagement();

  const Model& model() const { return *model_; }
  const ModelPreconditioner* preconditioner() const { return preconditioner_.get(); }

  // The work of getting ready, without the waiting.
  const Statistics& statistics() const { return statistics_; }

 private:
  StoredProblem& problem_;
  std::optional<MemoryBudget::Lease> lease_;
  std::shared_ptr<const Model> model_;
  std::shared_ptr<const ModelPreconditioner> preconditioner_;
  Statistics statistics_;
};

}  // namespace plmr::server
