#include "client/commands/arguments.h"

#include <fmt/core.h>
#include <strings.h>

#include <cmath>
#include <limits>
#include <utility>

#include "client/commands/command_line.h"
#include "client/commands/commands.h"
#include "client/commands/help.h"
#include "client/commands/values.h"
#include "client/connection/id.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

using Text = const std::string&;

constexpr int kMostThreads = 1024;

int parse_count(Text text) {
  return static_cast<int>(parse_whole(text, 1, std::numeric_limits<int>::max()));
}

double parse_finite(Text text) {
  const double number = parse_number(text);
  if (!std::isfinite(number)) throw std::invalid_argument("a finite number");
  return number;
}

template <class Value>
Value parse_choice(Text text, std::initializer_list<std::pair<const char*, Value>> choices) {
  std::string names;
  for (const auto& [name, value] : choices) {
    if (strcasecmp(text.c_str(), name) == 0) return value;
    names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
  }
  throw std::invalid_argument("one of " + names);
}

// Each of the following declares one set of flags, which commands share.

void problem_operands(Command& command, Arguments& to) {
  command.operands("PROBLEM", "A problem file, matrices A [B], or an uploaded problem's id", 1, 2,
                   to.operands);
}

void interval_flag(Command& command, Arguments& to) {
  const auto read = [&to](Text text) {
    const double end = parse_number(text);
    to.interval = Range{to.interval ? to.interval->low : end, end};
  };
  command.group("Which eigenvalues");
  command.value("--interval", "LOW HIGH", "All in this closed interval", read, 2);
}

void counted_selection_flags(Command& command, Arguments& to) {
  command.value("--lowest", "K", "The K lowest", [&](Text text) { to.lowest = parse_count(text); });
  command.value("--highest", "K", "The K highest",
                [&](Text text) { to.highest = parse_count(text); });
  const Flag near = command.value("--near", "S", "Those nearest S",
                                  [&](Text text) { to.near = parse_finite(text); });
  const auto read_count = [&](Text text) { to.near_count = parse_count(text); };
  command.value("-k", "K", "How many, with --near (default 1)", read_count).needs(near);
}

void hertz_flag(Command& command, Arguments& to) {
  command.toggle("--hz", "Take and print frequencies, sqrt(lambda) / 2 pi", to.unit.hertz);
}

void format_flag(Command& command, Arguments& to) {
  command.group("Output");
  command.value("--format", "FORMAT", "table (default), json, jsonl or csv", [&](Text text) {
    to.format = parse_choice<Format>(text, {{"table", Format::kTable},
                                            {"json", Format::kJson},
                                            {"jsonl", Format::kJsonLines},
                                            {"csv", Format::kCsv}});
  });
  command.toggle("-q,--quiet", "Show no progress", to.quiet);
}

void file_flags(Command& command, Arguments& to) {
  command.text("--vectors", "FILE.npy", "Write the eigenvectors, as columns", to.vectors_file);
  command.text("--history", "FILE.csv", "Write every iteration's residuals", to.history_file);
  command.text("--report", "FILE.html", "Write a page of charts", to.report_file);
}

void resource_flags(Command& command, Arguments& to) {
  command.group("Resources");
  command.value("--threads", "N", "Threads to use (default: all)", [&](Text text) {
    to.options.set_threads(static_cast<int>(parse_whole(text, 1, kMostThreads)));
  });
  command.value("--memory", "SIZE", "The most memory to use, such as 8G",
                [&](Text text) { to.options.set_memory_budget(parse_size(text)); });
  command.value("--time-limit", "SECONDS", "Stop after this long",
                [&](Text text) { to.time_limit_seconds = parse_positive(text); });
}

void method_flags(Command& command, Arguments& arguments) {
  v1::Options& to = arguments.options;
  command.group("Method (the defaults need no tuning)");
  command.value("--tol", "T", "The largest backward error (default 1e-10)",
                [&](Text text) { to.set_tolerance(parse_positive(text)); });
  command.value("--seed", "N", "Seed of the random start (default 0)", [&](Text text) {
    to.set_seed(parse_whole(text, 0, std::numeric_limits<std::uint64_t>::max()));
  });
  command.action("--no-certify", "Do not check the answer against inertia counts",
                 [&] { to.set_certify(false); });
  command.text("--start", "FILE.npy|JOB", "Start from these vectors, or a job's", arguments.start);
  command.value("--method", "METHOD", "bplmr (default), plmr or lobpcg", [&](Text text) {
    to.set_method(parse_choice<v1::Method>(
        text,
        {{"bplmr", v1::METHOD_BPLMR}, {"plmr", v1::METHOD_PLMR}, {"lobpcg", v1::METHOD_LOBPCG}}));
  });
  command.value("--preset", "PRESET", "auto (default), or paper: as published", [&](Text text) {
    to.set_preset(
        parse_choice<v1::Preset>(text, {{"auto", v1::PRESET_AUTO}, {"paper", v1::PRESET_PAPER}}));
  });
  command.value("--block", "Q", "Vectors iterated together",
                [&](Text text) { to.set_block(parse_count(text)); });
  command.value("--group", "G", "Eigenvalues sought at each shift",
                [&](Text text) { to.set_group(parse_count(text)); });
  command.value("--window", "W", "Groups of converged vectors kept for deflation",
                [&](Text text) { to.set_window(parse_count(text)); });
  command.value("--depth", "M", "Krylov steps an iteration",
                [&](Text text) { to.set_depth(parse_count(text)); });
  command.value("--depth-growth", "BETA", "Multiply the depth by this at each iteration",
                [&](Text text) { to.set_depth_growth(parse_count(text)); });
  const auto on_or_off = [&](Text name, Text what, void (v1::Options::*set)(bool)) {
    const Flag on = command.action("--" + name, "Always " + what, [&to, set] { (to.*set)(true); });
    command.action("--no-" + name, "Never " + what, [&to, set] { (to.*set)(false); }).excludes(on);
  };
  on_or_off("stabilize", "stabilize the preconditioner", &v1::Options::set_stabilize);
  on_or_off("refine", "refine the Ritz vectors", &v1::Options::set_refine);
}

void preconditioner_flags(Command& command, Arguments& arguments) {
  v1::PreconditionerOptions& to = *arguments.options.mutable_preconditioner();
  const auto read_kind = [&](Text text) {
    if (is_id_of("preconditioner", text)) {
      arguments.preconditioner_id = valid_utf8(text);
      return;
    }
    to.set_kind(parse_choice<v1::PreconditionerKind>(
        text, {{"exact", v1::PRECONDITIONER_KIND_EXACT},
               {"incomplete", v1::PRECONDITIONER_KIND_INCOMPLETE},
               {"diagonal", v1::PRECONDITIONER_KIND_DIAGONAL},
               {"none", v1::PRECONDITIONER_KIND_NONE}}));
  };
  command.group("Preconditioner");
  command.value("--preconditioner", "KIND|ID", "exact (default), incomplete, diagonal or none",
                read_kind);
  command.value("--drop-tol", "T", "incomplete: drop tolerance (default 1e-4)",
                [&](Text text) { to.set_drop_tolerance(parse_positive(text, true)); });
  command.value("--max-fill", "F", "incomplete: cap on the entries of L over those of T",
                [&](Text text) { to.set_max_fill(parse_positive(text)); });
  command.action("--absolute", "Use |D| in place of D", [&] { to.set_absolute(true); });
  const Flag inner =
      command.value("--inner-tol", "T", "Wrap it in a Krylov solve to this tolerance",
                    [&](Text text) { to.set_inner_tolerance(parse_positive(text)); });
  const auto read_steps = [&](Text text) { to.set_inner_iterations(parse_count(text)); };
  command.value("--inner-iterations", "N", "The most steps of that solve (default 50)", read_steps)
      .needs(inner);
  command.text("--preconditioner-matrix", "FILE", "Factor this matrix in the place of T(S)",
               arguments.preconditioner_matrix);
  command.value("--shift", "S", "Where a preconditioner that is built once approximates T",
                [&](Text text) { arguments.shift = parse_finite(text); });
}

void server_flags(Command& command, Arguments& arguments) {
  Endpoint& to = arguments.endpoint;
  command.group("Shared server");
  command.text("--server", "ADDRESS", "HOST[:PORT] or unix:PATH", to.address)
      .or_from_environment("PLMR_SERVER");
  command.toggle("--tls", "Encrypt, trusting the system's authorities", to.tls)
      .or_from_environment("PLMR_TLS");
  command.text("--tls-ca", "FILE", "Encrypt, trusting this certificate", to.ca_file)
      .or_from_environment("PLMR_TLS_CA");
  command.text("--token-file", "FILE", "Holds your token; or set PLMR_TOKEN", to.token_file)
      .or_from_environment("PLMR_TOKEN_FILE");
  command.toggle("--insecure", "Let the token cross a network unencrypted", to.insecure);
  command.value("--timeout", "SECONDS", "Wait this long for a simple call (default 30)",
                [&](Text text) { to.timeout_seconds = parse_positive(text); });
  command.value("--reconnect", "SECONDS", "Wait this long for a lost server (default 60)",
                [&](Text text) { to.reconnect_seconds = parse_positive(text, true); });
}

void later_use_flags(Command& command, Arguments& to) {
  command.toggle("--detach", "Print the job's id and leave it running", to.detach);
  command.action("--keep-vectors", "Keep the eigenvectors there, for watch and --start",
                 [&] { to.options.set_vectors(true); });
  command.action("--keep-history", "Keep the residuals there, for watch",
                 [&] { to.options.set_history(true); });
}

void name_flag(Command& command, Arguments& to) {
  command.text("--name", "NAME", "A name to list it by", to.name);
}

void example_operands(Command& command, Arguments& to) {
  command.operands("NAME", "The example, then the folder to write (default: its name)", 0, 2,
                   to.operands);
  command.value("--size", "N", "Its size (default: the paper's)",
                [&](Text text) { to.size = parse_count(text); });
}

void file_operands(Command& command, Arguments& to) {
  command.operands("PROBLEM", "A problem file, or matrices A [B]", 1, 2, to.operands);
}

void job_operand(Command& command, Arguments& to) {
  command.operands("JOB", "The job's id", 1, 1, to.operands);
}

void id_operands(Command& command, Arguments& to) {
  command.operands("ID", "Their ids", 1, Command::kAnyNumber, to.operands);
}

void declare_commands(Command root, Arguments& to) {
  const auto add = [&to](Command& parent, const char* name, ExitStatus (*run)(const Arguments&),
                         const char* description, const char* examples,
                         std::initializer_list<void (*)(Command&, Arguments&)> flag_sets) {
    Command command =
        parent.subcommand(name, description, examples, [&to, run] { to.command = run; });
    for (const auto declare : flag_sets) declare(command, to);
    return command;
  };
  add(root, "solve", run_solve, "Find eigenpairs, and certify that none is missing", kSolveHelp,
      {problem_operands, interval_flag, counted_selection_flags, hertz_flag, format_flag,
       file_flags, resource_flags, method_flags, preconditioner_flags, server_flags,
       later_use_flags});
  add(root, "count", run_count, "Count the eigenvalues in an interval", kCountHelp,
      {problem_operands, interval_flag, hertz_flag, format_flag, resource_flags, server_flags});
  add(root, "example", run_example, "List the example problems, or write one to a folder",
      kExampleHelp, {example_operands, format_flag});
  add(root, "upload", run_upload, "Put a problem on a server, and print its id", kUploadHelp,
      {file_operands, name_flag, format_flag, server_flags});
  add(root, "problems", run_problems, "List your problems on a server", "",
      {format_flag, server_flags});
  Command preconditioners =
      add(root, "preconditioners", run_preconditioners,
          "List your preconditioners on a server, or create one", "", {format_flag, server_flags});
  add(preconditioners, "create", run_create_preconditioner,
      "Build a preconditioner, and print its id", kCreateHelp,
      {problem_operands, name_flag, hertz_flag, preconditioner_flags, format_flag, server_flags});
  add(root, "jobs", run_jobs, "List your jobs on a server", "", {format_flag, server_flags});
  add(root, "watch", run_watch, "Follow a job from its start, and print as solve does", kWatchHelp,
      {job_operand, format_flag, hertz_flag, file_flags, server_flags});
  add(root, "cancel", run_cancel, "Stop jobs, keeping what they have found", "",
      {id_operands, server_flags});
  add(root, "delete", run_delete, "Delete problems, preconditioners or jobs", "",
      {id_operands, server_flags});
  add(root, "info", run_info, "Show a server's version, resources and limits", "",
      {format_flag, server_flags});
}

}  // namespace

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  CommandLine line("Certified eigenpairs of large sparse Hermitian problems T(lambda) v = 0.",
                   kMainHelp);
  declare_commands(line.root(), arguments);
  if (!line.parse(count, words)) return std::nullopt;
  if (arguments.command == nullptr) {
    throw BadInput("name a command, such as solve, count or example (see plmr --help)");
  }
  return arguments;
}

}  // namespace plmr::client
