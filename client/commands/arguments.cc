#include "client/commands/arguments.h"

#include <fmt/core.h>
#include <strings.h>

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

// Reads the two values of a flag such as --interval.
Command::Reader range_reader(std::optional<Range>& range) {
  return [&range](Text text) {
    const double end = parse_number(text);
    range = Range{range ? range->low : end, end};
  };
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

void structure_operands(Command& command, Arguments& to) {
  command.operands("MATRICES", "The stiffness K, then the mass M", 1, 2, to.operands);
}

void interval_flags(Command& command, Arguments& to) {
  command.group("Which eigenvalues");
  command.value("--interval", "LOW HIGH", "All in this closed interval", range_reader(to.interval),
                2);
  command.value("--up-to", "X", "All up to X, however low",
                [&](Text text) { to.up_to = parse_finite(text); });
}

void counted_selection_flags(Command& command, Arguments& to) {
  command.value("--lowest", "K", "The K lowest", [&](Text text) { to.lowest = parse_count(text); });
  command.value("--highest", "K", "The K highest",
                [&](Text text) { to.highest = parse_count(text); });
  command.value("--near", "S", "Those nearest S", [&](Text text) { to.near = parse_finite(text); });
  command.value("--above", "S", "The next above S, passing over any at S",
                [&](Text text) { to.above = parse_finite(text); });
  command.value("--below", "S", "The next below S, likewise",
                [&](Text text) { to.below = parse_finite(text); });
  command.value("-k", "K", "How many, with those three (default 1)",
                [&](Text text) { to.count = parse_count(text); });
}

void mass_fraction_flag(Command& command, Arguments& to) {
  command.value("--mass-fraction", "F", "The fewest lowest with this share of the mass in x, y, z",
                [&](Text text) { to.mass_fraction = parse_fraction(text); });
  // Frequencies are all that it knows, but people who come from solve will type this.
  command.toggle("--hz", "Frequencies are in Hz, with or without this", to.unit.hertz);
}

void bins_flag(Command& command, Arguments& to) {
  command.value("--bins", "LOW:HIGH:N", "Count in each of N equal bins",
                [&](Text text) { to.bin_edges = parse_bins(text); });
}

void hertz_flag(Command& command, Arguments& to) {
  command.toggle("--hz", "Take and print frequencies, omega / 2 pi", to.unit.hertz);
}

void problem_flags(Command& command, Arguments& to) {
  command.group("The problem");
  command.value("--domain", "LOW HIGH", "Look no further than this", range_reader(to.domain), 2);
  command.text("--fixed", "FILE", "Hold these rows, or nodes and directions, at zero",
               to.fixed_file);
}

void dofs_flag(Command& command, Arguments& to) {
  command.text("--dofs", "FILE", "The node and direction of each row", to.dofs_file);
}

void mesh_flag(Command& command, Arguments& to) {
  command.text("--mesh", "FILE", "The mesh: a deck, bulk data or Gmsh", to.mesh_file);
}

void set_flag(Command& command, Arguments& to) {
  const auto read = [&to](Text text) {
    const auto [name, value] = parse_assignment(text, "NAME=VALUE");
    if (!to.parameters.emplace(valid_utf8(name), parse_finite(value)).second) {
      throw std::invalid_argument("each parameter once");
    }
  };
  command.value("--set", "NAME=VALUE", "Give a parameter this value", read).repeatable();
}

void sweep_flag(Command& command, Arguments& to) {
  const auto read = [&to](Text text) {
    const auto [name, path] = parse_assignment(text, "NAME=FROM:TO:POINTS");
    v1::Sweep::Axis& axis = *to.sweep.add_axes();
    axis.set_parameter(valid_utf8(name));
    for (const double value : parse_path(path)) axis.add_values(value);
  };
  command.value("--sweep", "NAME=FROM:TO:POINTS", "Solve at each of these, or at NAME=A,B,C", read)
      .repeatable();
}

void campbell_flags(Command& command, Arguments& to) {
  const Flag orders = command.value("--engine-orders", "1,2,...",
                                    "Find a swept speed's critical values", [&](Text text) {
                                      for (const std::string_view order : split(text, ',')) {
                                        to.engine_orders.push_back(parse_positive(order));
                                      }
                                    });
  const auto read_unit = [&](Text text) {
    to.speed_unit =
        parse_choice<SpeedUnit>(text, {{"rad/s", {}}, {"rpm", {"rpm", 60}}, {"Hz", {"Hz", 1}}});
  };
  command.value("--speed-unit", "UNIT", "Of that speed: rad/s (default), rpm or Hz", read_unit)
      .needs(orders);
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

void report_flag(Command& command, Arguments& to) {
  command.text("--report", "FILE.html", "Write a page of charts", to.report_file);
}

void file_flags(Command& command, Arguments& to) {
  const auto read = [&to](Text text) {
    if (text.empty() || text.starts_with("--")) {
      throw std::invalid_argument("FILE.npy, FILE.mat or FILE.vtu");
    }
    to.vectors_files.push_back(text);
  };
  command.value("--vectors", "FILE", "Write the eigenvectors: .npy, .mat or .vtu", read)
      .repeatable();
  command.text("--history", "FILE.csv", "Write every iteration's residuals", to.history_file);
  report_flag(command, to);
}

void given_vectors_flag(Command& command, Arguments& to) {
  command.text("--vectors", "FILE", "The vectors to check, as columns", to.given_vectors_file);
}

void dry_run_flag(Command& command, Arguments& to) {
  command.toggle("--dry-run", "Print the route, memory and work; solve nothing", to.dry_run);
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

void factor_flags(Command& command, Arguments& to) {
  command.value("--factor", "PLACE", "auto (default), memory, disk or mpi", [&](Text text) {
    to.options.set_factor(
        parse_choice<v1::FactorStorage>(text, {{"auto", v1::FACTOR_STORAGE_AUTO},
                                               {"memory", v1::FACTOR_STORAGE_MEMORY},
                                               {"disk", v1::FACTOR_STORAGE_DISK},
                                               {"mpi", v1::FACTOR_STORAGE_MPI}}));
  });
  command.value("--ranks", "N", "Processes to share a factor, with --factor mpi",
                [&](Text text) { to.options.set_ranks(parse_count(text)); });
}

void certificate_flags(Command& command, Arguments& arguments) {
  v1::Options& to = arguments.options;
  command.group("Certificate");
  const auto read_evidence = [&](Text text) {
    to.set_evidence(arguments.evidence.emplace(
        parse_choice<v1::EvidencePolicy>(text, {{"auto", v1::EVIDENCE_POLICY_AUTO},
                                                {"counts", v1::EVIDENCE_POLICY_COUNTS},
                                                {"probable", v1::EVIDENCE_POLICY_PROBABLE}})));
  };
  command.value("--evidence", "KIND", "auto (default), counts, or probable: a random test",
                read_evidence);
  command.value("--tol", "T", "The largest backward error (default 1e-10)",
                [&](Text text) { to.set_tolerance(parse_positive(text, true)); });
  command.value("--seed", "N", "Seed of the random start (default 0)", [&](Text text) {
    to.set_seed(parse_whole(text, 0, std::numeric_limits<std::uint64_t>::max()));
  });
}

void method_flags(Command& command, Arguments& arguments) {
  v1::Options& to = arguments.options;
  command.action("--no-certify", "Do not check that none is missing",
                 [&] { to.set_certify(false); });
  command.group("Method (the defaults need no tuning)");
  command.text("--start", "FILE|JOB", "Start from these vectors, or a job's", arguments.start);
  command.value("--method", "METHOD", "auto (default), bplmr, plmr or lobpcg", [&](Text text) {
    to.set_method(
        arguments.method.emplace(parse_choice<v1::Method>(text, {{"auto", v1::METHOD_AUTO},
                                                                 {"bplmr", v1::METHOD_BPLMR},
                                                                 {"plmr", v1::METHOD_PLMR},
                                                                 {"lobpcg", v1::METHOD_LOBPCG}})));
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
    arguments.preconditioner_kind_given = true;
    to.set_kind(parse_choice<v1::PreconditionerKind>(
        text, {{"auto", v1::PRECONDITIONER_KIND_AUTO},
               {"exact", v1::PRECONDITIONER_KIND_EXACT},
               {"incomplete", v1::PRECONDITIONER_KIND_INCOMPLETE},
               {"multigrid", v1::PRECONDITIONER_KIND_MULTIGRID},
               {"diagonal", v1::PRECONDITIONER_KIND_DIAGONAL},
               {"none", v1::PRECONDITIONER_KIND_NONE}}));
  };
  command.group("Preconditioner");
  command.value("--preconditioner", "KIND|ID",
                "auto, exact, incomplete, multigrid, diagonal or none", read_kind);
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

void all_owners_flag(Command& command, Arguments& to) {
  command.toggle("--all", "Everyone's, for an administrator", to.all_owners);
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

void convert_operands(Command& command, Arguments& to) {
  command.operands("FILES", "The file to read, then the .mtx, .mtx.gz or .npz to write", 2, 3,
                   to.operands);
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
      {problem_operands,  interval_flags, counted_selection_flags,
       hertz_flag,        problem_flags,  dofs_flag,
       mesh_flag,         set_flag,       sweep_flag,
       format_flag,       file_flags,     campbell_flags,
       dry_run_flag,      resource_flags, factor_flags,
       certificate_flags, method_flags,   preconditioner_flags,
       server_flags,      later_use_flags});
  add(root, "modes", run_modes, "Find a structure's frequencies, effective masses and shapes",
      kModesHelp,
      {structure_operands, interval_flags, counted_selection_flags, mass_fraction_flag,
       problem_flags, dofs_flag, mesh_flag, format_flag, file_flags, dry_run_flag, resource_flags,
       factor_flags, certificate_flags, method_flags, preconditioner_flags, server_flags});
  add(root, "verify", run_verify, "Check whether anyone's eigenvectors are all of a selection",
      kVerifyHelp,
      {problem_operands, given_vectors_flag, interval_flags, counted_selection_flags, hertz_flag,
       problem_flags, dofs_flag, set_flag, format_flag, report_flag, resource_flags, factor_flags,
       certificate_flags, server_flags});
  add(root, "count", run_count, "Count the eigenvalues in an interval, or in bins", kCountHelp,
      {problem_operands, interval_flags, bins_flag, hertz_flag, problem_flags, dofs_flag, set_flag,
       format_flag, resource_flags, factor_flags, server_flags});
  add(root, "example", run_example, "List the example problems, or write one to a folder",
      kExampleHelp, {example_operands, format_flag});
  add(root, "convert", run_convert, "Save a matrix as Matrix Market or .npz", kConvertHelp,
      {convert_operands});
  add(root, "upload", run_upload, "Put a problem on a server, and print its id", kUploadHelp,
      {file_operands, name_flag, problem_flags, dofs_flag, hertz_flag, format_flag, server_flags});
  add(root, "problems", run_problems, "List your problems on a server", "",
      {all_owners_flag, format_flag, server_flags});
  Command preconditioners =
      add(root, "preconditioners", run_preconditioners,
          "List your preconditioners on a server, or create one", "", {format_flag, server_flags});
  add(preconditioners, "create", run_create_preconditioner,
      "Build a preconditioner, and print its id", kCreateHelp,
      {problem_operands, name_flag, hertz_flag, set_flag, preconditioner_flags, format_flag,
       server_flags});
  add(root, "jobs", run_jobs, "List your jobs on a server", "",
      {all_owners_flag, format_flag, server_flags});
  add(root, "watch", run_watch, "Follow a job from its start, and print as solve does", kWatchHelp,
      {job_operand, format_flag, hertz_flag, file_flags, mesh_flag, dofs_flag, campbell_flags,
       server_flags});
  add(root, "cancel", run_cancel, "Stop jobs, keeping what they have found", "",
      {id_operands, server_flags});
  add(root, "delete", run_delete, "Delete problems, preconditioners or jobs", "",
      {id_operands, server_flags});
  add(root, "usage", run_usage, "Show an administrator who uses what on a server", "",
      {format_flag, server_flags});
  add(root, "info", run_info, "Show a server's version, resources and limits", "",
      {format_flag, server_flags});
}

}  // namespace

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  arguments.words.assign(words, words + count);
  if (count > 0) arguments.words.front() = "plmr";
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
