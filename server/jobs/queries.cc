#include "server/jobs/queries.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/certify/merge.h"
#include "server/base/text.h"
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
        options_(checked_options(request.options(), facilities_.settings)),
        context_(facilities_.context(query.owner, query.stop)),
        needs_{.problem = *problem_,
               .purpose = "counting",
               .parameters = parameters_of(problem_->describe().header(), request.parameters()),
               .most_bytes = request.options().memory_budget()} {
    options_.certify = true;
    options_.evidence = EvidencePolicy::kCounts;
  }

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
          sized.memory_budget = sized.memory_limit = limit;
          return model.job_bytes(sized, context_);
        },
        [&](const Reservation& reservation) {
          statistics += reservation.statistics();
          seconds += reservation.statistics().seconds;
          const Stopwatch stopwatch(seconds);
          count(reservation.model(), reservation.limited(options_), statistics);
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

std::vector<double> edges_of(const v1::CountBinsRequest& request) {
  const Index bins = request.edges().empty() ? request.bins() : request.edges().size() - 1;
  if (bins < 1 || bins > kMostParts) {
    throw InputError("the number of bins must be between 1 and " + std::to_string(kMostParts));
  }
  std::vector<double> edges(request.edges().begin(), request.edges().end());
  for (Index k = 0; k <= bins && request.edges().empty(); ++k) {
    edges.push_back(std::lerp(request.interval().low(), request.interval().high(),
                              static_cast<double>(k) / static_cast<double>(bins)));
  }
  if (!std::ranges::all_of(edges, [](double edge) { return std::isfinite(edge); }) ||
      std::ranges::adjacent_find(edges, std::greater_equal()) != edges.end()) {
    throw InputError("the edges of the bins must be finite and strictly ascending");
  }
  return edges;
}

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
  if (!request.shifts().empty()) {
    Plan alone;
    alone.slices = {slice};
    validate(alone, counting.order());
  }
  if (request.shifts().size() > kMostParts) {
    throw InputError("there may be at most " + std::to_string(kMostParts) + " shifts");
  }
  for (const double shift : request.shifts()) {
    if (!(slice.low.shift < shift && shift < slice.high.shift)) {
      throw InputError("each shift must lie strictly inside the slice");
    }
  }

  const std::vector<double> shifts(request.shifts().begin(), request.shifts().end());
  v1::FindCutsResponse response;
  *response.mutable_statistics() = counting.run([&](const Model& model, const Options& options,
                                                    Statistics& statistics) {
    for (const Cut& cut : model.cuts_near(slice, shifts, options, counting.context(), statistics)) {
      *response.add_cuts() = to_proto(cut);
    }
  });
  return response;
}

v1::CountBinsResponse answer(const Query& query, const v1::CountBinsRequest& request) {
  Counting counting(query, request);
  const std::vector<double> edges = edges_of(request);
  v1::CountBinsResponse response;
  *response.mutable_statistics() =
      counting.run([&](const Model& model, const Options& options, Statistics& statistics) {
        Certificate certificate;
        const std::vector<Index> counts =
            model.count_bins(edges, options, counting.context(), statistics, certificate);
        response.mutable_counts()->Assign(counts.begin(), counts.end());
        *response.mutable_certificate() = to_proto(certificate);
      });
  return response;
}

v1::Certificate answer(const Query& /*query*/, const v1::MergeCertificatesRequest& request) {
  // Keeps the sums in range.
  constexpr Index kMostPairs = Index{1} << 40;
  const auto check_count = [](Index count) {
    if (count < 0 || count > kMostPairs) throw InputError("a number of eigenpairs is out of range");
  };
  Plan plan = from_proto(request.plan());
  validate(plan, std::numeric_limits<std::int32_t>::max());
  plan.expected = 0;
  for (const Slice& slice : plan.slices) plan.expected += slice.take;
  check_count(request.found_before());
  std::vector<Certificate> parts;
  for (const v1::Certificate& part : request.parts()) {
    check_count(part.found());
    parts.push_back(from_proto(part));
  }
  return to_proto(merge(plan, parts, request.found_before()));
}

v1::ForecastResponse answer(const Query& query, const v1::JobSpec& request) {
  Facilities& facilities = query.catalog.facilities();
  const v1::JobSpec spec = checked_spec(request, facilities.settings);
  const JobInputs inputs = find_inputs(query.catalog, query.jobs, query.owner, spec);
  SharedContext context = facilities.context(query.owner, query.stop);
  const Setup setup(facilities, spec, inputs, context);
  const Selection selection = setup.selection().value_or(
      Selection{.interval = {spec.plan().interval().low(), spec.plan().interval().high()}});
  Needs needs = setup.needs();
  needs.preconditioner = nullptr;  // it would be built
  if (spec.has_sweep()) needs.parameters = parameters_at(spec, inputs.problem->describe(), 0);

  Forecast forecast;
  const Reservation reservation(facilities, needs, context,
                                [&](const Model& model, std::size_t limit) {
                                  Options options = setup.options();
                                  options.memory_budget = options.memory_limit = limit;
                                  forecast = model.forecast(selection, options, context);
                                  return 0;
                                });
  const Index points = spec.has_sweep() ? point_count(spec.sweep()) : 1;
  v1::ForecastResponse response;
  response.set_route(well_formed(forecast.route));
  response.set_bytes(forecast.bytes);
  response.set_allowed_bytes(reservation.limit());
  response.set_factor_flops(forecast.factor_flops);
  response.set_factor_entries(forecast.factor_entries);
  response.set_factorizations(points * forecast.factorizations);
  response.set_solves(points * forecast.solves);
  for (const std::string& note : forecast.notes) response.add_notes(well_formed(note));
  return response;
}

}  // namespace plmr::server
