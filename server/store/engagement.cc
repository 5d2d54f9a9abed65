#include "server/store/engagement.h"

#include <algorithm>
#include <vector>

namespace plmr::server {
namespace {

// Ordering takes about as much memory again as the matrices.
constexpr std::size_t kAnalysisBytesPerProblemByte = 1;

// A problem may keep about as many factorizations as a few jobs work on, in a corner of the budget.
constexpr std::size_t kKeptBytesPerWorkingByte = 2;
constexpr std::size_t kMostKeptFraction = 8;

}  // namespace

Engagement::Engagement(Facilities& facilities, StoredProblem& problem,
                       StoredPreconditioner* preconditioner, const std::string& purpose,
                       SharedContext& context, const Sizer& working_bytes)
    : problem_(problem) {
  MemoryBudget& memory = facilities.memory;
  std::vector<MemoryBudget::Resident*> residents = {&problem.resident()};
  const auto allowed = [&] {
    std::size_t taken = problem.resident().bytes();
    if (preconditioner != nullptr) taken += preconditioner->resident().bytes();
    return memory.total() - std::min(memory.total(), taken);
  };

  // The size needed follows from the symbolic analysis, which needs the problem. That lease ends
  // before the next is awaited: two computations that each held one could wait for ever.
  std::size_t working = 0;
  {
    std::size_t sizing = kAnalysisBytesPerProblemByte * problem.resident().bytes();
    if (preconditioner != nullptr) sizing += preconditioner->sizing_bytes();
    const MemoryBudget::Lease lease(memory, std::min(sizing, allowed()), residents, purpose,
                                    context.stop());
    const std::shared_ptr<const Model> model = problem.model(context);
    const Stopwatch stopwatch(statistics_.analysis_seconds);
    const std::size_t building =
        preconditioner != nullptr ? preconditioner->build_bytes(*model, context) : 0;
    context.compute([&] {
      std::size_t offered = 0;
      do {  // the analysis leaves less to offer
        offered = allowed();
        working = working_bytes(*model, offered);
        problem.resident().resize(model->bytes());
      } while (allowed() < std::min(offered, working));
    });
    if (preconditioner != nullptr) {
      working =
          std::max(working, building - std::min(building, preconditioner->resident().bytes()));
      residents.push_back(&preconditioner->resident());
    }
  }
  statistics_.seconds = statistics_.analysis_seconds;

  lease_.emplace(memory, working, residents, purpose, context.stop());
  const Stopwatch stopwatch(statistics_.seconds);
  model_ = problem.model(context);
  if (!facilities.settings.is_private) {
    problem.keep_factorizations(
        model_, std::min(kKeptBytesPerWorkingByte * working, memory.total() / kMostKeptFraction));
  }
  if (preconditioner != nullptr)
    preconditioner_ = preconditioner->get(*model_, context, statistics_);
}

Engagement::~Engagement() {
  // The computation may have added an analysis to it.
  problem_.resident().resize(model_->bytes());
  problem_.touch();
}

}  // namespace plmr::server
