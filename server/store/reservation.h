#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/store/resources.h"

namespace plmr::server {

// What one computation works on.
struct Needs {
  StoredProblem& problem;
  std::string purpose;  // begins the message if the memory can never be had
  Parameters parameters;
  StoredPreconditioner* preconditioner = nullptr;
  CallerOperators* operators = nullptr;
  std::size_t own_bytes = 0;   // taken by the server, beside the core's budget
  std::size_t most_bytes = 0;  // the user's limit on that budget; zero is none
};

// Holds in memory all that one computation needs: the problem, a preconditioner, and room to work.
class Reservation {
 public:
  // The budget wanted, given that it can never be more than `limit`.
  using Sizer = std::function<std::size_t(const Model& model, std::size_t limit)>;

  // Waits for the memory. Throws MemoryError if it can never be had.
  Reservation(Facilities& facilities, const Needs& needs, SharedContext& context,
              const Sizer& sizer);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  // At the parameters' values, and with the caller's operators.
  const Model& model() const { return *model_; }
  const std::shared_ptr<const ModelPreconditioner>& preconditioner() const {
    return preconditioner_;
  }

  // What the core may take now, and the most that it could be given. Neither is zero.
  std::size_t budget() const { return budget_; }
  std::size_t limit() const { return limit_; }

  Options limited(Options options) const {
    options.memory_budget = budget_;
    options.memory_limit = limit_;
    return options;
  }

  // The work of getting ready, without the waiting.
  const Statistics& statistics() const { return statistics_; }

 private:
  std::size_t measure(Facilities& facilities, const Needs& needs, SharedContext& context,
                      const Sizer& sizer);

  StoredProblem& problem_;
  std::size_t budget_ = 0;
  std::size_t limit_ = 0;
  std::optional<MemoryBudget::Lease> lease_;
  std::shared_ptr<const Model> stored_model_;
  std::shared_ptr<const Model> model_;
  std::shared_ptr<const ModelPreconditioner> preconditioner_;
  Statistics statistics_;
};

// The budget to try after `budget` has proved too small.
std::size_t larger_budget(std::size_t budget, const MemoryError& lack);

// Calls `work` on a processor, under a reservation. If the work finds that it needs more than was
// foreseen, as with fill from delayed pivots, it gives all back, waits for more and is called
// again. Its MemoryError comes out only once there is no more to be had.
void run_reserved(Facilities& facilities, const Needs& needs, SharedContext& context,
                  const Reservation::Sizer& sizer,
                  const std::function<void(const Reservation&)>& work);

}  // namespace plmr::server
