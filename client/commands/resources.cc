// The commands that manage what a shared server holds.
#include <algorithm>
#include <cctype>
#include <map>

#include "client/commands/commands.h"
#include "client/commands/request.h"
#include "client/commands/serve.h"
#include "client/commands/translate.h"
#include "client/output/console.h"
#include "client/output/listing.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// "JOB_STATE_RUNNING" gives "running".
std::string last_word(const std::string& enumerator) {
  std::string word = enumerator.substr(enumerator.rfind('_') + 1);
  for (char& letter : word) letter = static_cast<char>(std::tolower(letter));
  return word;
}

Listing problem_listing(const std::vector<v1::Problem>& problems) {
  Listing listing{{"id", "name", "order", "terms", "entries", "complex", "linear", "created"}, {}};
  for (const v1::Problem& problem : problems) {
    listing.records.push_back({problem.id(), problem.header().name(), problem.order(),
                               std::int64_t{problem.header().terms_size()}, problem.entries(),
                               problem.is_complex(), problem.is_linear(),
                               time_text(problem.create_time())});
  }
  return listing;
}

Listing preconditioner_listing(const std::vector<v1::Preconditioner>& preconditioners) {
  Listing listing{{"id", "name", "problem", "kind", "shift", "matrix", "bytes", "created"}, {}};
  for (const v1::Preconditioner& preconditioner : preconditioners) {
    const v1::PreconditionerHeader& header = preconditioner.header();
    listing.records.push_back(
        {preconditioner.id(), header.name(), header.problem_id(),
         last_word(v1::PreconditionerKind_Name(header.options().kind())), header.shift(),
         header.has_approximation() ? Cell(header.approximation().label()) : Cell(),
         static_cast<std::int64_t>(preconditioner.bytes()),
         time_text(preconditioner.create_time())});
  }
  return listing;
}

Listing job_listing(const std::vector<v1::Job>& jobs) {
  Listing listing{
      {"id", "name", "selection", "state", "verdict", "found", "expected", "seconds", "created"},
      {}};
  for (const v1::Job& job : jobs) {
    const v1::Progress& progress = job.progress();
    const Cell verdict = job.has_outcome()
                             ? Cell(std::string(name_of(verdict_of(job.outcome().verdict()))))
                             : Cell();
    listing.records.push_back(
        {job.id(), job.problem().header().name(),
         question_text(question_of(job.spec(), job.problem()), unit_of(job.spec(), job.problem())),
         last_word(v1::JobState_Name(job.state())), verdict, progress.found(),
         progress.has_expected() ? Cell(progress.expected()) : Cell(), progress.seconds(),
         time_text(job.create_time())});
  }
  return listing;
}

ExitStatus print_listing(const Listing& listing, Format format) {
  print_result(format_listing(listing, format));
  return ExitStatus::kSuccess;
}

// `listing` has a record for each item. With --all, it gains their owners.
template <class Item>
ExitStatus print_owned(Listing listing, const std::vector<Item>& items,
                       const Arguments& arguments) {
  if (arguments.all_owners) {
    listing.fields.emplace_back("owner");
    for (std::size_t row = 0; row < items.size(); ++row) {
      listing.records[row].emplace_back(items[row].owner());
    }
  }
  return print_listing(listing, arguments.format);
}

// In JSON, one record is an object and not an array of one.
ExitStatus print_record(const Listing& listing, Format format) {
  return print_listing(listing, format == Format::kJson ? Format::kJsonLines : format);
}

ExitStatus print_created(const std::string& id, const Listing& record, Format format) {
  if (format != Format::kTable) return print_record(record, format);
  print_result(printable(id) + '\n');
  return ExitStatus::kSuccess;
}

// Like rm, goes on past an id that is wrong.
template <class Act>
ExitStatus for_each_id(const Arguments& arguments, const Act& act) {
  ExitStatus status = ExitStatus::kSuccess;
  for (const std::string& id : arguments.operands) {
    try {
      act(id);
    } catch (const BadInput& failure) {
      tell(failure.what());
      status = failure.status();
    }
  }
  return status;
}

}  // namespace

ExitStatus run_upload(const Arguments& arguments) {
  Service service(shared_server(arguments, "upload"));
  Inputs inputs = read_inputs(arguments);
  if (!arguments.name.empty()) inputs.problem.name = arguments.name;
  const v1::Problem uploaded = upload_inputs(service, arguments, inputs, /*reuse=*/false);
  return print_created(uploaded.id(), problem_listing({uploaded}), arguments.format);
}

ExitStatus run_create_preconditioner(const Arguments& arguments) {
  if (!arguments.shift) throw BadInput("a preconditioner needs --shift S");
  if (!arguments.preconditioner_id.empty()) {
    throw BadInput("--preconditioner takes a kind here, not an id");
  }
  check_preconditioner_flags(arguments);
  Service service(shared_server(arguments, "preconditioners create"));
  const ServedProblem served = serve_problem(service, arguments);
  const v1::Preconditioner created = build_preconditioner(service, arguments, served.problem,
                                                          served.unit.to_lambda(*arguments.shift));
  return print_created(created.id(), preconditioner_listing({created}), arguments.format);
}

ExitStatus run_problems(const Arguments& arguments) {
  Service service(shared_server(arguments, "problems"));
  if (arguments.all_owners) service.require_current_protocol("--all");
  const std::vector<v1::Problem> problems = service.list_problems(arguments.all_owners);
  return print_owned(problem_listing(problems), problems, arguments);
}

ExitStatus run_preconditioners(const Arguments& arguments) {
  Service service(shared_server(arguments, "preconditioners"));
  return print_listing(preconditioner_listing(service.list_preconditioners()), arguments.format);
}

ExitStatus run_jobs(const Arguments& arguments) {
  Service service(shared_server(arguments, "jobs"));
  if (arguments.all_owners) service.require_current_protocol("--all");
  const std::vector<v1::Job> jobs = service.list_jobs(arguments.all_owners);
  return print_owned(job_listing(jobs), jobs, arguments);
}

ExitStatus run_cancel(const Arguments& arguments) {
  Service service(shared_server(arguments, "cancel"));
  return for_each_id(arguments, [&](const std::string& id) { service.cancel_job(id); });
}

ExitStatus run_delete(const Arguments& arguments) {
  Service service(shared_server(arguments, "delete"));
  return for_each_id(arguments, [&](const std::string& id) { service.remove(id); });
}

ExitStatus run_usage(const Arguments& arguments) {
  const v1::GetUsageResponse response = Service(shared_server(arguments, "usage")).usage();
  Listing listing{
      {"owner", "queued_jobs", "running_jobs", "finished_jobs", "problems", "vector_sets",
       "preconditioners", "disk_bytes", "memory_bytes", "processor_seconds"},
      {}};
  for (const v1::Usage& usage : response.owners()) {
    listing.records.push_back(
        {usage.owner(), usage.queued_jobs(), usage.running_jobs(), usage.finished_jobs(),
         usage.problems(), usage.vector_sets(), usage.preconditioners(),
         static_cast<std::int64_t>(usage.disk_bytes()),
         static_cast<std::int64_t>(usage.memory_bytes()), usage.processor_seconds()});
  }
  return print_listing(listing, arguments.format);
}

ExitStatus run_info(const Arguments& arguments) {
  const v1::ServerInfo info = Service(shared_server(arguments, "info")).server_info();
  const auto number = [](std::uint64_t value) {
    return Cell(static_cast<std::int64_t>(std::min<std::uint64_t>(value, INT64_MAX)));
  };
  Listing settings{{"setting", "value"},
                   {{std::string("version"), info.version()},
                    {std::string("threads"), number(info.threads())},
                    {std::string("memory_bytes"), number(info.memory_bytes())},
                    {std::string("memory_used_bytes"), number(info.memory_used_bytes())},
                    {std::string("durable"), info.durable()}}};
  for (const auto& [name, limit] :
       std::map<std::string, std::uint64_t>(info.limits().begin(), info.limits().end())) {
    settings.records.push_back({name, number(limit)});
  }
  if (arguments.format == Format::kTable) return print_listing(settings, Format::kTable);
  Listing record;
  record.records.resize(1);
  for (const std::vector<Cell>& setting : settings.records) {
    record.fields.push_back(std::get<std::string>(setting[0]));
    record.records[0].push_back(setting[1]);
  }
  return print_record(record, arguments.format);
}

}  // namespace plmr::client
