#include "server/store/reservation.h"

#include <algorithm>
#include <vector>

namespace plmr::server {
namespace {

// Ordering takes about as much memory again as the matrices.
constexpr std::size_t kAnalysisBytesPerProblemByte = 1;

// Work that outgrows its budget must start again, so a small one gets several times its estimate,
// within a fraction of the whole. A private server has hardly anyone to keep waiting.
constexpr std::size_t kSpareFactor = 4;
constexpr std::size_t kSharedSpareFraction = 32;
constexpr std::size_t kPrivateSpareFraction = 2;

std::size_t with_margin(std::size_t wanted, std::size_t limit, const Settings& settings) {
  const std::size_t fraction = settings.is_private ? kPrivateSpareFraction : kSharedSpareFraction;
  wanted = std::min(wanted, limit);
  const std::size_t generous = std::min(kSpareFactor * wanted, limit / fraction);
  return std::clamp<std::size_t>(std::max(generous, wanted + wanted / 4), 1, limit);
}

std::size_t less_by(std::size_t amount, std::size_t part) {
  return amount - std::min(amount, part);
}

std::shared_ptr<const Model> bound(const Model& stored, const Needs& needs) {
  const std::shared_ptr<const Model> model = stored.at(needs.parameters);
  return needs.operators != nullptr ? model->with(*needs.operators) : model;
}

}  // namespace

Reservation::Reservation(Facilities& facilities, const Needs& needs, SharedContext& context,
                         const Sizer& sizer)
    : problem_(needs.problem) {
  // The size needed follows from the symbolic analysis, which needs the problem. That lease ends
  // before the next is awaited: two computations that each held one could wait for ever.
  const std::size_t working = measure(facilities, needs, context, sizer);
  statistics_.seconds = statistics_.analysis_seconds;

  MemoryBudget& memory = facilities.memory;
  std::vector<MemoryBudget::Resident*> residents = {&problem_.resident()};
  if (needs.preconditioner != nullptr) residents.push_back(&needs.preconditioner->resident());
  lease_.emplace(memory, working, residents, needs.purpose, context.stop(), context.owner());
  const Stopwatch stopwatch(statistics_.seconds);
  stored_model_ = problem_.model(context);
  context.compute([&] { model_ = bound(*stored_model_, needs); });
  if (needs.preconditioner != nullptr) {
    preconditioner_ = needs.preconditioner->get(*stored_model_, context, statistics_);
  }
}

Reservation::~Reservation() {
  // The computation may have added an analysis to it.
  problem_.resident().resize(stored_model_->bytes());
  problem_.touch();
}

std::size_t Reservation::measure(Facilities& facilities, const Needs& needs, SharedContext& context,
                                 const Sizer& sizer) {
  MemoryBudget::Resident& resident = problem_.resident();
  StoredPreconditioner* const preconditioner = needs.preconditioner;
  const auto room = [&] {
    return less_by(facilities.memory.room_beside(resident),
                   preconditioner != nullptr ? preconditioner->resident().bytes() : 0);
  };
  const auto present_limit = [&] {
    const std::size_t most = std::max<std::size_t>(1, less_by(room(), needs.own_bytes));
    return needs.most_bytes == 0 ? most : std::min(needs.most_bytes, most);
  };

  std::size_t sizing = kAnalysisBytesPerProblemByte * resident.bytes();
  if (preconditioner != nullptr) sizing += preconditioner->sizing_bytes();
  const MemoryBudget::Lease lease(facilities.memory, std::min(sizing, room()), {&resident},
                                  needs.purpose, context.stop(), context.owner());
  const std::shared_ptr<const Model> stored = problem_.model(context);
  const Stopwatch stopwatch(statistics_.analysis_seconds);
  const std::size_t building = preconditioner != nullptr
                                   ? less_by(preconditioner->build_bytes(*stored, context),
                                             preconditioner->resident().bytes())
                                   : 0;
  std::size_t wanted = 0;
  context.compute([&] {
    const std::shared_ptr<const Model> model = bound(*stored, needs);
    do {  // the analysis leaves less to offer
      limit_ = present_limit();
      wanted = sizer(*model, limit_);
      resident.resize(stored->bytes());
    } while (present_limit() < std::min(limit_, wanted));
  });
  limit_ = std::min(limit_, present_limit());
  budget_ = with_margin(wanted, limit_, facilities.settings);
  return std::max(needs.own_bytes + budget_, building);
}

std::size_t larger_budget(std::size_t budget, const MemoryError& lack) {
  // Doubling bounds the number of attempts, and the need that was seen is seldom the last.
  return std::max(2 * budget, lack.bytes + lack.bytes / 4);
}

void run_reserved(Facilities& facilities, const Needs& needs, SharedContext& context,
                  const Reservation::Sizer& sizer,
                  const std::function<void(const Reservation&)>& work) {
  for (std::size_t least = 0;;) {
    const Reservation reservation(facilities, needs, context,
                                  [&](const Model& model, std::size_t limit) {
                                    return std::max(least, sizer(model, limit));
                                  });
    try {
      return context.compute([&] { work(reservation); });
    } catch (const MemoryError& lack) {
      if (reservation.budget() == reservation.limit()) throw;
      least = larger_budget(reservation.budget(), lack);
    }
  }
}

}  // namespace plmr::server
