#include <numeric>

#include "client/commands/commands.h"
#include "client/commands/request.h"
#include "client/commands/serve.h"
#include "client/commands/translate.h"
#include "client/output/console.h"
#include "client/output/print.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// The fields that MakePlanRequest and CountBinsRequest share.
template <class Request>
Request request_of(const v1::JobSpec& spec) {
  Request request;
  request.set_problem_id(spec.problem_id());
  *request.mutable_options() = spec.options();
  *request.mutable_parameters() = spec.parameters();
  return request;
}

void count_interval(Service& service, const v1::JobSpec& spec, Answer& answer) {
  auto request = request_of<v1::MakePlanRequest>(spec);
  *request.mutable_selection() = spec.selection();
  request.set_slices(1);
  const v1::MakePlanResponse response = service.make_plan(request, spec.time_limit_seconds());
  const v1::Plan& plan = response.plan();
  answer.statistics = statistics_of(response.statistics());
  Certificate& certificate = answer.certificate;
  certificate.expected = plan.expected();
  certificate.basis = basis_of(plan.basis());
  certificate.complete = plan.doubts().empty() && certificate.basis != Basis::kNone;
  certificate.evidence = certificate.complete ? Evidence::kCounts : Evidence::kNone;
  certificate.reasons.assign(plan.doubts().begin(), plan.doubts().end());
  certificate.notes.assign(plan.notes().begin(), plan.notes().end());
}

std::vector<Bin> count_bins(Service& service, const v1::JobSpec& spec,
                            const std::vector<double>& shown_edges, Answer& answer) {
  service.require_current_protocol("--bins");
  auto request = request_of<v1::CountBinsRequest>(spec);
  for (const double edge : shown_edges) request.add_edges(answer.unit.to_lambda(edge));
  const v1::CountBinsResponse response = service.count_bins(request, spec.time_limit_seconds());
  if (response.counts_size() != request.edges_size() - 1) {
    throw CouldNotRun("the server did not count every bin");
  }
  answer.statistics = statistics_of(response.statistics());
  answer.certificate = certificate_of(response.certificate());
  answer.certificate.expected =
      std::accumulate(response.counts().begin(), response.counts().end(), std::int64_t{0});
  std::vector<Bin> bins;
  bins.reserve(response.counts_size());
  for (int bin = 0; bin < response.counts_size(); ++bin) {
    bins.push_back({{request.edges(bin), request.edges(bin + 1)}, response.counts(bin)});
  }
  return bins;
}

}  // namespace

ExitStatus run_count(const Arguments& given) {
  const std::vector<double>& edges = given.bin_edges;
  if (selections_given(given) + (edges.empty() ? 0 : 1) != 1) {
    throw BadInput(
        "count needs exactly one of --interval LOW HIGH, --up-to X and --bins LOW:HIGH:N");
  }
  Arguments arguments = given;
  if (!edges.empty()) arguments.interval = {edges.front(), edges.back()};
  selection_of(arguments, arguments.unit);  // fails before any file is read
  v1::JobSpec spec = spec_of(arguments);
  Service service(any_server(arguments));
  const ServedProblem served = serve_problem(service, arguments);
  spec.set_problem_id(served.problem.id());
  *spec.mutable_selection() = selection_of(arguments, served.unit);
  if (!spec.parameters().empty()) service.require_current_protocol("--set");
  if (spec.options().factor() > v1::FACTOR_STORAGE_MEMORY) {
    service.require_current_protocol("--factor");
  }

  Answer answer;
  answer.problem = summary_of(served.problem, !arguments.endpoint.is_private());
  answer.question = question_of(spec, served.problem);
  answer.unit = served.unit;
  answer.parameters = parameters_of(spec, served.problem);
  show_status("counting");
  std::vector<Bin> bins;
  if (edges.empty()) {
    count_interval(service, spec, answer);
  } else {
    bins = count_bins(service, spec, edges, answer);
  }
  const Certificate& certificate = answer.certificate;
  answer.verdict = certificate.complete ? Verdict::kSucceeded : Verdict::kShort;

  print_result(format_count(answer, bins, arguments.format));
  for (const std::string& reason : certificate.reasons) tell(reason);
  const bool binned_csv = arguments.format == Format::kCsv && !bins.empty();
  if (arguments.format == Format::kTable || binned_csv) {
    for (const std::string& note : certificate.notes) tell(note);
    tell(count_statement(answer));
  }
  return certificate.complete ? ExitStatus::kSuccess : ExitStatus::kShort;
}

}  // namespace plmr::client
