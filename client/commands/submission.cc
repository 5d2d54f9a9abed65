#include "client/commands/submission.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/commands/translate.h"
#include "client/output/console.h"
#include "client/output/print.h"
#include "client/output/vector_files.h"

namespace plmr::client {
namespace {

// What the spec asks that a server of release 0.1 would ignore or misread; null if nothing.
const char* novelty_of(const v1::JobSpec& spec) {
  const v1::Options& options = spec.options();
  if (spec.has_verify()) return "verify";
  if (spec.has_sweep()) return "--sweep";
  if (!spec.parameters().empty()) return "--set";
  if (spec.selection().has_above()) return "--above";
  if (spec.selection().has_below()) return "--below";
  if (options.evidence() == v1::EVIDENCE_POLICY_PROBABLE) return "--evidence probable";
  if (options.factor() > v1::FACTOR_STORAGE_MEMORY) return "--factor";
  if (options.preconditioner().kind() == v1::PRECONDITIONER_KIND_MULTIGRID) return "multigrid";
  return nullptr;
}

// The protocol's defaults are those of release 0.1, while ours leave the choices to the server.
void choose_automatically(const Arguments& arguments, v1::Options& options) {
  options.set_method(arguments.method.value_or(v1::METHOD_AUTO));
  options.set_evidence(arguments.evidence.value_or(v1::EVIDENCE_POLICY_AUTO));
  const bool described = arguments.preconditioner_kind_given ||
                         options.preconditioner().ByteSizeLong() > 0 ||
                         !(arguments.preconditioner_id + arguments.preconditioner_matrix).empty();
  if (!described) options.mutable_preconditioner()->set_kind(v1::PRECONDITIONER_KIND_AUTO);
}

// Where an uploaded matrix stands for T, if the user did not say: amid the wanted eigenvalues.
double matrix_shift(const v1::Selection& selection, const v1::Problem& problem) {
  if (selection.has_near()) return selection.near().target();
  if (selection.has_above()) return selection.above().bound();
  if (selection.has_below()) return selection.below().bound();
  const v1::Interval& domain = problem.header().domain();
  double shift = selection.has_lowest() ? domain.low() : domain.high();
  if (selection.has_interval()) {
    shift = selection.interval().low() / 2 + selection.interval().high() / 2;
  }
  return std::isfinite(shift) ? shift : 0;
}

}  // namespace

Submission::Submission(Service& service, const Arguments& arguments, const ServedProblem& served,
                       v1::JobSpec spec)
    : service_(service), arguments_(arguments), served_(served), spec_(std::move(spec)) {
  spec_.set_problem_id(served.problem.id());
  annotate(spec_, served.unit);
  for (const std::string& path : arguments.vectors_files) {
    if (vector_format_of(path) != VectorFormat::kMatlab) continue;
    const std::int64_t points = std::max<std::int64_t>(planned_points(spec_), 1);
    check_mat_size(served.problem.order(), points * question_of(spec_, served.problem).count,
                   served.problem.is_complex());
  }
  if (const char* novelty = novelty_of(spec_)) service.require_current_protocol(novelty);
  v1::Options& options = *spec_.mutable_options();
  if (service.has_current_protocol()) {
    choose_automatically(arguments, options);
    return;
  }
  if (options.method() == v1::METHOD_AUTO) options.clear_method();
  if (options.preconditioner().kind() == v1::PRECONDITIONER_KIND_AUTO) {
    options.mutable_preconditioner()->clear_kind();
  }
}

Submission::~Submission() {
  for (const std::string& id : held_) service_.discard(id);
}

std::string Submission::hold(std::string id) {
  if (!arguments_.endpoint.is_private()) held_.push_back(id);
  return id;
}

std::string Submission::upload_vectors(const formats::DenseBlock& vectors,
                                       const std::string& label) {
  if (vectors.rows != served_.problem.order()) {
    throw BadInput(fmt::format("{}: the vectors have {} rows, but the problem has order {}", label,
                               vectors.rows, served_.problem.order()));
  }
  return hold(service_.upload_vectors(vectors, label).id());
}

void Submission::upload_aids() {
  const std::string& start = arguments_.start;
  if (!start.empty() && !spec_.has_start_job_id()) {
    spec_.set_start_vectors_id(upload_vectors(formats::read_dense_block(start), start));
  }
  if (!arguments_.preconditioner_matrix.empty()) {
    const double shift = arguments_.shift ? served_.unit.to_lambda(*arguments_.shift)
                                          : matrix_shift(spec_.selection(), served_.problem);
    spec_.set_preconditioner_id(
        hold(build_preconditioner(service_, arguments_, served_.problem, shift).id()));
  }
}

ExitStatus Submission::print_forecast() {
  service_.require_current_protocol("--dry-run");
  show_status("forecasting");
  print_result(format_forecast(forecast_of(service_.forecast(spec_)), arguments_.format));
  return ExitStatus::kSuccess;
}

}  // namespace plmr::client
