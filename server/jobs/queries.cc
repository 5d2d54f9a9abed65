#include "server/jobs/queries.h"

#include <algorithm>
#include <vector>

#include "server/engine/translate.h"
#include "server/jobs/setup.h"

namespace plmr::server {
namespace {

// What the requests that count have in common.
class Counting {
 public:
  template <class Request>
  Counting(const Query& query, const Request& request)
      : facilities_(query.catalog.facilities()),
        problem_(query.catalog.problems().find(query.owner, request.problem_id())),
        options_(from_proto(request.options(), facilities_.settings.threads)),
        context_(facilities_.processors, query.owner, query.stop),
        needs_{.problem = *problem_,
               .purpose = "counting",
               .parameters = parameters_of(problem_->describe().header(), request.parameters()),
               .most_bytes = request.options().memory_budget()} {}

  Index order() const { return problem_->describe().order(); }
  SharedContext& context() { return context_; }

  // Returns the work done, which `count` adds to its statistics.
  v1::Statistics run(const std::function<void(const Model&, const Options&, Statistics&)>& count) {
    Statistics statistics;
    double seconds = 0;
    run_reserved(
        facilities_, needs_, context_,
        [&](const Model& model, std::size_t limit) {
          Options sized = options_;
          sized.certify = true;
          sized.memory_budget = limit;
          return model.job_bytes(sized, context_);
        },
        [&](const Reservation& reservation) {
          statistics += reservation.statistics();
          seconds += reservation.statistics().seconds;
          options_.memory_budget = reservation.budget();
          const Stopwatch stopwatch(seconds);
          count(reservation.model(), options_, statistics);
        });
    statistics.seconds = seconds;
    return to_proto(statistics);
  }

 private:
  Facilities& facilities_;
  std::shared_ptr<StoredProblem> problem_;
  Options options_;
  SharedContext context_;
  Needs needs_;
};

}  // namespace

v1::MakePlanResponse answer(const Query& query, const v1::MakePlanRequest& request) {
  Counting counting(query, request);
  const Selection selection = from_proto(request.selection());
  if (request.slices() < 0 || request.slices() > kMostParts) {
    throw InputError("the number of slices must be between 0 and " + std::to_string(kMostParts));
  }
  v1::MakePlanResponse response;
  *response.mutable_statistics() =
      counting.run([&](const Model& model, const Options& options, Statistics& statistics) {
        *response.mutable_plan() = to_proto(
            model.plan(selection, options, request.slices(), counting.context(), statistics));
      });
  return response;
}

v1::FindCutsResponse answer(const Query& query, const v1::FindCutsRequest& request) {
  Counting counting(query, request);
  const Slice slice = from_proto(request.slice());
  if (!request.shifts().empty()) validate(slice, counting.order());
  if (request.shifts().size() > kMostParts) {
    throw InputError("there may be at most " + std::to_string(kMostParts) + " shifts");
  }
  for (const double shift : request.shifts()) {
    if (!(slice.low.shift < shift && shift < slice.high.shift)) {
      throw InputError("each shift must lie strictly inside the slice");
    }
  }

  const Index count = request.shifts().size();
  std::vector<Cut> cuts(count);
  v1::FindCutsResponse response;
  *response.mutable_statistics() =
      counting.run([&](const Model& model, const Options& options, Statistics& statistics) {
        // Each thread holds one factorization.
        SharedContext& context = counting.context();
        const std::size_t each = std::max<std::size_t>(1, model.preconditioner_bytes({}, context));
        const auto threads =
            std::clamp<std::size_t>(options.memory_budget / each, 1, options.threads);
        std::vector<Statistics> work(count);
        context.run_parallel(count, static_cast<int>(threads), [&](Index i) {
          cuts[i] = model.cut_near(slice, request.shifts(static_cast<int>(i)), context, work[i]);
        });
        for (const Statistics& part : work) statistics += part;
      });
  for (const Cut& cut : cuts) *response.add_cuts() = to_proto(cut);
  return response;
}

}  // namespace plmr::server
