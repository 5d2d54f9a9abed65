#include "client/commands/deliver.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <ctime>
#include <filesystem>

#include "client/commands/serve.h"
#include "client/commands/translate.h"
#include "client/connection/interrupt.h"
#include "client/modal/vtu.h"
#include "client/output/console.h"
#include "client/output/print.h"
#include "client/output/report.h"
#include "client/output/sweep_report.h"
#include "client/output/sweep_table.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

ExitStatus exit_status_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::kSucceeded:
      return ExitStatus::kSuccess;
    case Verdict::kShort:
    case Verdict::kTimedOut:
      return ExitStatus::kShort;
    case Verdict::kCancelled:
      return ExitStatus::kInterrupted;
    case Verdict::kBadInput:
      return ExitStatus::kBadInput;
    case Verdict::kCouldNotRun:
      break;
  }
  return ExitStatus::kCouldNotRun;
}

// The files that the command names and reads, but for --start, which --vectors may replace.
std::vector<InputFile> input_files(const Arguments& arguments, const Model& model) {
  std::vector<InputFile> files;
  const auto add = [&](const char* role, const std::string& name) {
    if (name.empty()) return;
    InputFile& file = files.emplace_back();
    file.role = role;
    file.name = name;
    struct stat status {};
    if (stat(name.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return;
    file.bytes = status.st_size;
    file.change_time = static_cast<double>(status.st_mtime);
  };
  for (const std::string& operand : arguments.operands) add("problem", operand);
  const bool found_mesh = arguments.mesh_file.empty() && model.mesh() != nullptr;
  add("mesh", found_mesh ? deck_path(model.dofs()) : arguments.mesh_file);
  add("dofs", model.has_dofs() ? model.dofs().source : arguments.dofs_file);
  add("fixed", arguments.fixed_file);
  add("vectors", arguments.given_vectors_file);
  add("preconditioner", arguments.preconditioner_matrix);
  return files;
}

Provenance provenance_of(const Arguments& arguments, const Model& model, const v1::Job& job) {
  std::vector<InputFile> inputs = input_files(arguments, model);
  for (const v1::Term& term : job.problem().header().terms()) {
    const std::string& label = term.matrix().label();
    if (label.empty() || std::ranges::count(arguments.operands, label) > 0) continue;
    inputs.push_back(
        {"term", fmt::format("{}, with f = {}", label, term.function()), std::nullopt});
  }
  return {command_text(arguments.words), inputs, PLMR_VERSION,
          static_cast<double>(std::time(nullptr))};
}

void write_whole_file(const std::string& path, const std::string& text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

// The eigenpairs of each point of a sweep, or of a job that has only one.
VectorStream stream_of(Service& service, const Followed& followed,
                       const std::vector<std::span<const Eigenpair>>& points) {
  VectorStream stream;
  stream.order = followed.answer.problem.order;
  stream.is_complex = followed.answer.problem.is_complex;
  std::vector<std::vector<std::int64_t>> indices;
  for (const std::span<const Eigenpair> eigenpairs : points) {
    indices.emplace_back();
    for (const Eigenpair& pair : eigenpairs) {
      indices.back().push_back(pair.index);
      stream.indices.push_back(pair.index);
      stream.values.push_back(followed.answer.unit.shown(pair.value));
    }
  }
  stream.visit = [&service, &followed, indices](const VectorStream::Visitor& visitor) {
    if (!followed.server_answers) throw CouldNotRun("the vectors could not be fetched");
    const int interrupts_before = interrupt_count();
    const auto tick = [&] {
      if (interrupt_count() > interrupts_before) {
        throw Failure(ExitStatus::kInterrupted, "interrupted");
      }
      show_status("fetching the vectors");
    };
    for (std::int64_t point = 0; point < std::ssize(indices); ++point) {
      service.fetch_vectors(followed.job, point, indices[point], visitor, tick);
    }
  };
  return stream;
}

void write_vectors(const std::string& path, const VectorStream& vectors, const Model& model,
                   Unit unit) {
  OutputFile file(path);
  const VectorFormat format = vector_format_of(path);
  if (format == VectorFormat::kMatlab) {
    write_mat(file, vectors);
  } else if (format == VectorFormat::kVtk) {
    write_vtu(file, model, vectors, unit.hertz ? "frequency" : "eigenvalue");
  } else {
    write_npy(file, vectors);
  }
  file.commit();
}

// The words of an answer that is printed, whether a sweep's or not.
struct Printout {
  std::string text;
  std::vector<std::string> complaints;
  std::vector<std::string> notes;
  std::string statement;
};

void print(const Printout& printout, Format format, Verdict verdict) {
  print_result(printout.text);
  if (format == Format::kTable && results_on_terminal()) return;
  for (const std::string& complaint : printout.complaints) tell(complaint);
  // CSV has no place for the certificate.
  if (format == Format::kCsv) {
    for (const std::string& note : printout.notes) tell(note);
  }
  if (format == Format::kCsv || verdict != Verdict::kSucceeded) tell(printout.statement);
}

Sweep sweep_of(const Arguments& arguments, Followed& followed) {
  Sweep sweep;
  sweep.whole = followed.answer;
  const v1::JobSpec& spec = followed.job.spec();
  for (const v1::Sweep::Axis& axis : spec.sweep().axes()) sweep.swept.push_back(axis.parameter());
  sweep.planned_points = planned_points(spec);
  sweep.points = std::move(followed.points);
  sweep.engine_orders = arguments.engine_orders;
  sweep.speed_unit = arguments.speed_unit;
  return sweep;
}

}  // namespace

void check_output_files(const Arguments& arguments) {
  std::vector<std::string> taken;
  for (const InputFile& file : input_files(arguments, Model())) {
    taken.push_back(file.name);
  }
  std::vector<std::string> outputs = arguments.vectors_files;
  outputs.insert(outputs.end(), {arguments.history_file, arguments.report_file});
  for (const std::string& path : outputs) {
    if (path.empty()) continue;
    OutputFile::check(path);
    std::error_code ignored;
    if (std::filesystem::is_other(path, ignored)) continue;
    const auto place = [&](const std::string& name) {
      return std::filesystem::weakly_canonical(std::filesystem::absolute(name, ignored), ignored);
    };
    for (const std::string& other : taken) {
      if (place(other) == place(path)) {
        throw BadInput(path + " is named twice, so writing it would lose a file");
      }
    }
    taken.push_back(path);
  }
  for (const std::string& path : arguments.vectors_files) {
    const VectorFormat format = vector_format_of(path);
    if (format == VectorFormat::kVtk && arguments.mesh_file.empty()) {
      throw BadInput(path + " needs the mesh that the shapes lie on: add --mesh FILE");
    }
    if (format == VectorFormat::kUnknown) {
      tell(path + " will hold NumPy's format; the extensions that choose are .npy, .mat and .vtu");
    }
  }
}

VectorStream vectors_of(Service& service, const Followed& followed,
                        std::span<const Eigenpair> eigenpairs) {
  return stream_of(service, followed, {eigenpairs});
}

ExitStatus deliver(Service& service, const Arguments& arguments, const Model& model,
                   Followed followed) {
  Answer& answer = followed.answer;
  ExitStatus status = exit_status_of(answer.verdict);
  const bool never_ran =
      answer.verdict == Verdict::kBadInput || answer.verdict == Verdict::kCouldNotRun;
  if (never_ran && answer.eigenpairs.empty() && followed.points.empty()) {
    for (const std::string& complaint : complaints(answer)) tell(complaint);
    return status;
  }
  if (std::string note = model.stray_note(); !note.empty()) {
    answer.certificate.notes.push_back(std::move(note));
  }
  std::optional<Sweep> sweep;
  std::vector<std::span<const Eigenpair>> points = {answer.eigenpairs};
  if (followed.job.spec().has_sweep()) {
    sweep = sweep_of(arguments, followed);
    points.clear();
    for (const Answer& point : sweep->points) points.emplace_back(point.eigenpairs);
  }

  // One file's failure costs neither the others nor the printed answer.
  const auto attempt = [&](const std::string& path, const auto& write) {
    try {
      if (!path.empty()) write();
    } catch (const Failure& failure) {
      tell(fmt::format("{} was not written: {}", path, failure.what()));
      if (failure.status() == ExitStatus::kInterrupted) status = ExitStatus::kInterrupted;
      if (status != ExitStatus::kInterrupted) status = ExitStatus::kCouldNotRun;
    }
  };
  for (const std::string& path : arguments.vectors_files) {
    attempt(path,
            [&] { write_vectors(path, stream_of(service, followed, points), model, answer.unit); });
  }
  attempt(arguments.history_file,
          [&] { write_whole_file(arguments.history_file, history_csv(answer)); });
  attempt(arguments.report_file, [&] {
    const Provenance provenance = provenance_of(arguments, model, followed.job);
    write_whole_file(arguments.report_file, sweep ? sweep_report_html(*sweep, provenance)
                                                  : report_html(answer, provenance));
  });

  const Format format = arguments.format;
  print(sweep ? Printout{format_sweep(*sweep, format, followed.printed), sweep_complaints(*sweep),
                         sweep_notes(*sweep), sweep_statement(*sweep)}
              : Printout{format_answer(answer, format, followed.printed), complaints(answer),
                         answer.certificate.notes, statement(answer)},
        format, answer.verdict);
  return status;
}

}  // namespace plmr::client
