#include "client/commands/request.h"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>

#include "client/output/console.h"
#include "client/output/text.h"

namespace plmr::client {

Endpoint any_server(const Arguments& arguments) {
  Endpoint endpoint = arguments.endpoint;
  const auto pass_on = [&](const char* flag, std::uint64_t value) {
    if (value == 0) return;
    endpoint.private_flags.insert(endpoint.private_flags.end(), {flag, std::to_string(value)});
  };
  pass_on("--threads", arguments.options.threads());
  pass_on("--memory", arguments.options.memory_budget());
  return endpoint;
}

const Endpoint& shared_server(const Arguments& arguments, const std::string& what) {
  if (arguments.endpoint.is_private()) {
    throw BadInput(what + " needs a shared server: give --server ADDRESS or set PLMR_SERVER");
  }
  return arguments.endpoint;
}

bool names_resource(std::string_view kind, const std::string& operand, const Arguments& arguments) {
  std::error_code ignored;
  if (!is_id_of(kind, operand) || std::filesystem::exists(operand, ignored)) return false;
  shared_server(arguments, fmt::format("{} is not a file, and as an id it", operand));
  return true;
}

v1::Selection selection_of(const Arguments& arguments) {
  v1::Selection selection;
  int given = 0;
  if (const auto& interval = arguments.interval) {
    if (interval->low > interval->high) {
      throw BadInput(fmt::format("--interval takes the low end first, but {} is above {}",
                                 interval->low, interval->high));
    }
    selection.mutable_interval()->set_low(arguments.unit.to_lambda(interval->low));
    selection.mutable_interval()->set_high(arguments.unit.to_lambda(interval->high));
    ++given;
  }
  if (arguments.lowest) {
    selection.set_lowest(*arguments.lowest);
    ++given;
  }
  if (arguments.highest) {
    selection.set_highest(*arguments.highest);
    ++given;
  }
  if (arguments.near) {
    selection.mutable_near()->set_target(arguments.unit.to_lambda(*arguments.near));
    selection.mutable_near()->set_count(arguments.near_count.value_or(1));
    ++given;
  }
  if (given != 1) {
    throw BadInput(
        "say which eigenvalues with exactly one of --interval LOW HIGH, --lowest K, --highest K "
        "and --near S -k K");
  }
  return selection;
}

void check_preconditioner_flags(const Arguments& arguments) {
  const v1::PreconditionerOptions& preconditioner = arguments.options.preconditioner();
  if (!arguments.preconditioner_id.empty()) {
    shared_server(arguments, "a preconditioner's id");
    if (preconditioner.ByteSizeLong() > 0 || !arguments.preconditioner_matrix.empty()) {
      throw BadInput(arguments.preconditioner_id +
                     " is built already, so no other flag of a preconditioner applies");
    }
  }
  if ((preconditioner.has_drop_tolerance() || preconditioner.max_fill() > 0) &&
      preconditioner.kind() != v1::PRECONDITIONER_KIND_INCOMPLETE) {
    throw BadInput("--drop-tol and --max-fill need --preconditioner incomplete");
  }
}

v1::Options options_of(const Arguments& arguments) {
  check_preconditioner_flags(arguments);
  v1::Options options = arguments.options;
  // A private server has this one job, and is given the budget itself.
  if (arguments.endpoint.is_private()) options.clear_memory_budget();
  if (!arguments.vectors_file.empty()) options.set_vectors(true);
  if (!arguments.history_file.empty() || !arguments.report_file.empty()) options.set_history(true);
  return options;
}

formats::Problem read_operands(const Arguments& arguments) {
  show_status("reading the problem");
  formats::Problem problem = formats::read_problem(arguments.operands);
  for (const std::string& notice : problem.notices) tell(notice);
  show_status("handing the problem to the server");
  return problem;
}

ServedProblem serve_problem(Service& service, const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands;
  ServedProblem served;
  if (operands.size() == 1 && names_resource("problem", operands.front(), arguments)) {
    served.problem = service.get_problem(operands.front());
  } else {
    using Clock = std::chrono::steady_clock;
    using Seconds = std::chrono::duration<double>;
    const Clock::time_point start = Clock::now();
    const formats::Problem problem = read_operands(arguments);
    const Clock::time_point read = Clock::now();
    served.problem = service.upload_problem(problem, /*reuse=*/!arguments.endpoint.is_private());
    served.timings = {
        {"read_seconds", "reading the files", Seconds(read - start).count()},
        {"upload_seconds", "connecting, uploading", Seconds(Clock::now() - read).count()}};
  }
  if (arguments.unit.hertz && !served.problem.is_linear()) {
    tell("the problem is not linear; --hz takes lambda for the square of the angular frequency");
  }
  return served;
}

v1::Preconditioner build_preconditioner(Service& service, const Arguments& arguments,
                                        const v1::Problem& problem, double shift) {
  v1::PreconditionerHeader header;
  header.set_problem_id(problem.id());
  header.set_shift(shift);
  header.set_name(valid_utf8(arguments.name));
  *header.mutable_options() = arguments.options.preconditioner();
  const std::string& file = arguments.preconditioner_matrix;
  std::optional<formats::Matrix> matrix;
  if (!file.empty()) {
    formats::Notices notices;
    matrix = formats::read_matrix(file, notices);
    for (const std::string& notice : notices) tell(notice);
  }
  show_status("building the preconditioner");
  return service.create_preconditioner(header, matrix ? &*matrix : nullptr, file);
}

}  // namespace plmr::client
