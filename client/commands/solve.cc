// The commands that run or follow one job: solve, verify and watch.
#include <algorithm>

#include "client/commands/commands.h"
#include "client/commands/deliver.h"
#include "client/commands/request.h"
#include "client/commands/submission.h"
#include "client/commands/translate.h"
#include "client/connection/interrupt.h"
#include "client/output/console.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

// Throws BadInput if a flag for the output does not suit the job.
void check_output_flags(const Arguments& arguments, const v1::JobSpec& spec, bool hertz) {
  if (!arguments.engine_orders.empty() && !(spec.has_sweep() && hertz)) {
    throw BadInput("--engine-orders needs a --sweep of the speed, and --hz");
  }
  if (!spec.has_sweep()) return;
  if (!arguments.history_file.empty()) {
    throw BadInput("a sweep has no --history; solve one of its points with --set");
  }
  for (const std::string& path : arguments.vectors_files) {
    if (vector_format_of(path) != VectorFormat::kVtk) continue;
    throw BadInput("a sweep's vectors go to .npy or .mat; for " + path +
                   ", solve one of its points with --set");
  }
}

ExitStatus print_detached(const Arguments& arguments, const v1::Job& job) {
  print_result(printable(job.id()) + '\n');
  if (!arguments.vectors_files.empty() ||
      !(arguments.history_file + arguments.report_file).empty()) {
    tell("no file is written with --detach; give the same flags to plmr watch " + job.id());
  }
  return ExitStatus::kSuccess;
}

// Solves, or verifies if the arguments give vectors.
ExitStatus run_job(const Arguments& arguments) {
  selection_of(arguments, arguments.unit);  // fails before any file is read
  v1::JobSpec spec = spec_of(arguments);
  check_output_flags(arguments, spec, arguments.unit.hertz);
  if (arguments.detach) {
    shared_server(arguments, "--detach");
  } else {
    check_output_files(arguments);
  }
  Service service(any_server(arguments));
  const ServedProblem served = serve_problem(service, arguments);
  const std::string& given = arguments.given_vectors_file;
  *(given.empty() ? spec.mutable_selection() : spec.mutable_verify()->mutable_selection()) =
      selection_of(arguments, served.unit);

  std::optional<Submission> submission(std::in_place, service, arguments, served, std::move(spec));
  if (arguments.dry_run) return submission->print_forecast();
  submission->upload_aids();
  if (!given.empty()) {
    submission->spec().mutable_verify()->set_vectors_id(
        submission->upload_vectors(formats::read_dense_block(given), given));
  }
  const DeferredInterrupts deferred;
  const v1::Job job = service.submit_job(submission->spec());
  submission.reset();

  if (arguments.detach) return print_detached(arguments, job);
  const Following how{OnInterrupt::kCancelJob, arguments.format == Format::kJsonLines,
                      served.timings};
  return deliver(service, arguments, served.model, follow_job(service, job, arguments, how));
}

}  // namespace

ExitStatus run_solve(const Arguments& arguments) { return run_job(arguments); }

ExitStatus run_verify(const Arguments& arguments) {
  if (arguments.given_vectors_file.empty()) {
    throw BadInput("verify needs --vectors FILE, the vectors to check");
  }
  return run_job(arguments);
}

ExitStatus run_watch(const Arguments& arguments) {
  check_output_files(arguments);
  Service service(shared_server(arguments, "watch"));
  const v1::Job job = service.get_job(arguments.operands.front());
  check_output_flags(arguments, job.spec(),
                     arguments.unit.hertz || unit_of(job.spec(), job.problem()).hertz);
  if (!arguments.vectors_files.empty() && !job.spec().options().vectors()) {
    throw BadInput(job.id() + " keeps no vectors: solve with --keep-vectors or --vectors");
  }
  if (!arguments.history_file.empty() && !job.spec().options().history()) {
    throw BadInput(job.id() + " keeps no history: solve with --keep-history or --history");
  }
  const Model model = read_model(arguments, job.problem().order());
  const DeferredInterrupts deferred;
  const Following how{OnInterrupt::kLeaveJob, arguments.format == Format::kJsonLines};
  return deliver(service, arguments, model, follow_job(service, job, arguments, how));
}

}  // namespace plmr::client
