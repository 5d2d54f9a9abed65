#include "client/commands/request.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <set>

#include "client/connection/id.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

void check_order(const char* flag, const std::optional<Range>& range) {
  if (range && range->low > range->high) {
    throw BadInput(fmt::format("{} takes the low end first, but {} is above {}", flag, range->low,
                               range->high));
  }
}

void check_sweep(const Arguments& arguments) {
  std::set<std::string> swept;
  for (const v1::Sweep::Axis& axis : arguments.sweep.axes()) {
    const std::string& name = axis.parameter();
    if (!swept.insert(name).second || arguments.parameters.contains(name)) {
      throw BadInput(name + " is given twice, by --sweep or --set");
    }
    const v1::Sweep::Axis& first = arguments.sweep.axes(0);
    if (axis.values_size() != first.values_size()) {
      throw BadInput(
          fmt::format("parameters that are swept move together, but {} has {} points and {} has {}",
                      first.parameter(), first.values_size(), name, axis.values_size()));
    }
  }
}

v1::Options options_of(const Arguments& arguments) {
  check_preconditioner_flags(arguments);
  v1::Options options = arguments.options;
  if (options.ranks() > 0 && options.factor() != v1::FACTOR_STORAGE_MPI) {
    throw BadInput("--ranks goes with --factor mpi");
  }
  // A private server has this one job, and is given the budget itself.
  if (arguments.endpoint.is_private()) options.clear_memory_budget();
  if (!arguments.vectors_files.empty()) options.set_vectors(true);
  const bool charts_history = !arguments.report_file.empty() && arguments.sweep.axes().empty();
  if (!arguments.history_file.empty() || charts_history) options.set_history(true);
  return options;
}

}  // namespace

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

int selections_given(const Arguments& arguments) {
  int given = 0;
  for (const bool flag :
       {arguments.interval.has_value(), arguments.up_to.has_value(), arguments.lowest.has_value(),
        arguments.highest.has_value(), arguments.near.has_value(), arguments.above.has_value(),
        arguments.below.has_value()}) {
    given += flag ? 1 : 0;
  }
  return given;
}

v1::Selection selection_of(const Arguments& arguments, Unit unit) {
  if (selections_given(arguments) != 1) {
    throw BadInput(
        "say which eigenvalues with exactly one of --interval LOW HIGH, --up-to X, --lowest K, "
        "--highest K, --near S -k K, --above S -k K and --below S -k K");
  }
  check_order("--interval", arguments.interval);
  v1::Selection selection;
  const auto set_interval = [&](Range range) {
    selection.mutable_interval()->set_low(unit.to_lambda(range.low));
    selection.mutable_interval()->set_high(unit.to_lambda(range.high));
  };
  const auto set_beyond = [&](v1::Selection::Beyond& beyond, double bound) {
    beyond.set_bound(unit.to_lambda(bound));
    beyond.set_count(arguments.count.value_or(1));
  };
  if (arguments.interval) set_interval(*arguments.interval);
  if (arguments.up_to) set_interval({-HUGE_VAL, *arguments.up_to});
  if (arguments.lowest) selection.set_lowest(*arguments.lowest);
  if (arguments.highest) selection.set_highest(*arguments.highest);
  if (arguments.above) set_beyond(*selection.mutable_above(), *arguments.above);
  if (arguments.below) set_beyond(*selection.mutable_below(), *arguments.below);
  if (arguments.near) {
    selection.mutable_near()->set_target(unit.to_lambda(*arguments.near));
    selection.mutable_near()->set_count(arguments.count.value_or(1));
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

v1::JobSpec spec_of(const Arguments& arguments) {
  if (arguments.count && !(arguments.near || arguments.above || arguments.below)) {
    throw BadInput("-k goes with --near, --above or --below");
  }
  if (arguments.shift && arguments.preconditioner_matrix.empty()) {
    throw BadInput("--shift goes with --preconditioner-matrix; to look near a value, use --near");
  }
  check_order("--domain", arguments.domain);
  check_sweep(arguments);
  v1::JobSpec spec;
  *spec.mutable_options() = options_of(arguments);
  spec.set_preconditioner_id(arguments.preconditioner_id);
  spec.set_time_limit_seconds(arguments.time_limit_seconds);
  spec.mutable_parameters()->insert(arguments.parameters.begin(), arguments.parameters.end());
  if (!arguments.sweep.axes().empty()) *spec.mutable_sweep() = arguments.sweep;
  if (names_resource("job", arguments.start, arguments)) {
    spec.set_start_job_id(valid_utf8(arguments.start));
  }
  return spec;
}

}  // namespace plmr::client
