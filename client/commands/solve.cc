// The commands that compute: solve, watch and count.
#include <fmt/core.h>

#include <cmath>

#include "client/commands/commands.h"
#include "client/commands/follow.h"
#include "client/commands/request.h"
#include "client/commands/translate.h"
#include "client/connection/interrupt.h"
#include "client/output/console.h"
#include "client/output/print.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// Uploads that one job needs. It keeps its own hold on them, so they go once it is submitted.
class Scaffolding {
 public:
  Scaffolding(Service& service, bool shared) : service_(service), shared_(shared) {}
  Scaffolding(const Scaffolding&) = delete;
  Scaffolding& operator=(const Scaffolding&) = delete;

  ~Scaffolding() {
    for (const std::string& id : ids_) {
      try {
        service_.remove(id);
      } catch (const Failure& failure) {
        tell(fmt::format("{} is left on the server: {}", id, failure.what()));
      }
    }
  }

  std::string add(std::string id) {
    if (shared_) ids_.push_back(id);
    return id;
  }

 private:
  Service& service_;
  bool shared_;
  std::vector<std::string> ids_;
};

// Where an uploaded matrix stands for T, if the user did not say: amid the wanted eigenvalues.
double matrix_shift(const Arguments& arguments, const v1::Selection& selection,
                    const v1::Problem& problem) {
  if (arguments.shift) return arguments.unit.to_lambda(*arguments.shift);
  if (selection.has_near()) return selection.near().target();
  const v1::Interval& domain = problem.header().domain();
  double shift = selection.has_lowest() ? domain.low() : domain.high();
  if (selection.has_interval()) {
    shift = selection.interval().low() / 2 + selection.interval().high() / 2;
  }
  return std::isfinite(shift) ? shift : 0;
}

v1::JobSpec spec_of(const Arguments& arguments) {
  v1::JobSpec spec;
  *spec.mutable_selection() = selection_of(arguments);
  *spec.mutable_options() = options_of(arguments);
  spec.set_preconditioner_id(arguments.preconditioner_id);
  spec.set_time_limit_seconds(arguments.time_limit_seconds);
  if (arguments.unit.hertz) (*spec.mutable_annotations())[kUnitAnnotation] = kHertzAnnotation;
  if (names_resource("job", arguments.start, arguments)) {
    spec.set_start_job_id(valid_utf8(arguments.start));
  }
  if (arguments.shift && arguments.preconditioner_matrix.empty()) {
    throw BadInput("--shift goes with --preconditioner-matrix; to look near a value, use --near");
  }
  return spec;
}

void attach_uploads(Service& service, const Arguments& arguments, const v1::Problem& problem,
                    Scaffolding& scaffolding, v1::JobSpec& spec) {
  if (!arguments.start.empty() && !spec.has_start_job_id()) {
    const formats::DenseBlock vectors = formats::read_dense_block(arguments.start);
    if (vectors.rows != problem.order()) {
      throw BadInput(fmt::format("{}: the vectors have {} rows, but the problem has order {}",
                                 arguments.start, vectors.rows, problem.order()));
    }
    spec.set_start_vectors_id(
        scaffolding.add(service.upload_vectors(vectors, arguments.start).id()));
  }
  if (!arguments.preconditioner_matrix.empty()) {
    const double shift = matrix_shift(arguments, spec.selection(), problem);
    spec.set_preconditioner_id(
        scaffolding.add(build_preconditioner(service, arguments, problem, shift).id()));
  }
}

bool wants_files(const Arguments& arguments) {
  return !(arguments.vectors_file + arguments.history_file + arguments.report_file).empty();
}

}  // namespace

ExitStatus run_solve(const Arguments& arguments) {
  v1::JobSpec spec = spec_of(arguments);
  if (arguments.detach) {
    shared_server(arguments, "--detach");
  } else {
    check_output_files(arguments);
  }
  Service service(any_server(arguments));
  const ServedProblem served = serve_problem(service, arguments);
  spec.set_problem_id(served.problem.id());

  std::optional<Scaffolding> scaffolding(std::in_place, service, !arguments.endpoint.is_private());
  attach_uploads(service, arguments, served.problem, *scaffolding, spec);
  const DeferredInterrupts deferred;
  const v1::Job job = service.submit_job(spec);
  scaffolding.reset();

  if (!arguments.detach) {
    return follow_job(service, job, arguments, OnInterrupt::kCancelJob, served.timings);
  }
  print_result(printable(job.id()) + '\n');
  if (wants_files(arguments)) {
    tell("no file is written with --detach; give the same flags to plmr watch " + job.id());
  }
  return ExitStatus::kSuccess;
}

ExitStatus run_watch(const Arguments& arguments) {
  check_output_files(arguments);
  Service service(shared_server(arguments, "watch"));
  const v1::Job job = service.get_job(arguments.operands.front());
  if (!arguments.vectors_file.empty() && !job.spec().options().vectors()) {
    throw BadInput(job.id() + " keeps no vectors: solve with --keep-vectors or --vectors");
  }
  if (!arguments.history_file.empty() && !job.spec().options().history()) {
    throw BadInput(job.id() + " keeps no history: solve with --keep-history or --history");
  }
  const DeferredInterrupts deferred;
  return follow_job(service, job, arguments, OnInterrupt::kLeaveJob);
}

ExitStatus run_count(const Arguments& arguments) {
  if (!arguments.interval) throw BadInput("count needs --interval LOW HIGH");
  const v1::JobSpec spec = spec_of(arguments);
  Service service(any_server(arguments));
  const ServedProblem served = serve_problem(service, arguments);

  v1::MakePlanRequest request;
  request.set_problem_id(served.problem.id());
  *request.mutable_selection() = spec.selection();
  *request.mutable_options() = spec.options();
  request.set_slices(1);
  show_status("counting");
  const v1::MakePlanResponse response = service.make_plan(request, arguments.time_limit_seconds);

  const v1::Plan& plan = response.plan();
  Answer answer;
  answer.problem = summary_of(served.problem, !arguments.endpoint.is_private());
  answer.question = question_of(spec, served.problem);
  answer.unit = arguments.unit;
  answer.statistics = statistics_of(response.statistics());
  Certificate& certificate = answer.certificate;
  certificate.expected = plan.expected();
  certificate.basis = basis_of(plan.basis());
  certificate.complete = plan.doubts().empty() && certificate.basis != Basis::kNone;
  certificate.reasons.assign(plan.doubts().begin(), plan.doubts().end());
  certificate.notes.assign(plan.notes().begin(), plan.notes().end());
  answer.verdict = certificate.complete ? Verdict::kSucceeded : Verdict::kShort;

  print_result(format_count(answer, arguments.format));
  for (const std::string& reason : certificate.reasons) tell(reason);
  if (arguments.format == Format::kTable) {
    for (const std::string& note : certificate.notes) tell(note);
    tell(count_statement(answer));
  }
  return certificate.complete ? ExitStatus::kSuccess : ExitStatus::kShort;
}

}  // namespace plmr::client
