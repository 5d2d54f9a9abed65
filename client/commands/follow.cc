#include "client/commands/follow.h"

#include <fmt/core.h>

#include <filesystem>
#include <span>

#include "client/commands/transcript.h"
#include "client/commands/translate.h"
#include "client/connection/interrupt.h"
#include "client/output/console.h"
#include "client/output/output_file.h"
#include "client/output/print.h"
#include "client/output/report.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

constexpr double kDefaultTolerance = 1e-10;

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

Answer blank_answer(const v1::Job& job, const Arguments& arguments) {
  const bool shared = !arguments.endpoint.is_private();
  const v1::Options& options = job.spec().options();
  Answer answer;
  if (shared) answer.job_id = job.id();
  answer.problem = summary_of(job.problem(), shared);
  answer.question = question_of(job.spec(), job.problem());
  answer.unit.hertz = arguments.unit.hertz || unit_of(job.spec()).hertz;
  answer.tolerance = options.has_tolerance() ? options.tolerance() : kDefaultTolerance;
  answer.statistics.threads = options.threads();
  return answer;
}

void write_whole_file(const std::string& path, const std::string& text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

class Follower {
 public:
  Follower(Service& service, const v1::Job& job, const Arguments& arguments,
           OnInterrupt on_interrupt, Answer blank)
      : service_(service),
        job_(job),
        arguments_(arguments),
        on_interrupt_(on_interrupt),
        answer_(std::move(blank)),
        transcript_(answer_) {}

  ExitStatus run() {
    listen();
    const bool never_ran =
        answer_.verdict == Verdict::kBadInput || answer_.verdict == Verdict::kCouldNotRun;
    status_ = exit_status_of(answer_.verdict);
    if (never_ran && answer_.eigenpairs.empty()) {
      for (const std::string& complaint : complaints(answer_)) tell(complaint);
    } else {
      write_files();
      print();
    }
    return status_;
  }

 private:
  void listen() {
    try {
      service_.watch_job(
          job_.id(), [&](const v1::Event& event) { take(event); }, [&] { tick(); });
    } catch (const Failure& failure) {
      const bool interrupted = failure.status() == ExitStatus::kInterrupted;
      std::string reason = failure.what();
      if (!answer_.job_id.empty() && failure.status() != ExitStatus::kBadInput) {
        reason += fmt::format("; the job may go on: see plmr watch {0}, or plmr cancel {0}",
                              answer_.job_id);
      }
      transcript_.break_off(interrupted ? Verdict::kCancelled : Verdict::kCouldNotRun, reason);
      server_answers_ = interrupted && on_interrupt_ == OnInterrupt::kLeaveJob;
    }
    answer_ = transcript_.finish();
  }

  void take(const v1::Event& event) {
    transcript_.add(event);
    const std::span leading = transcript_.leading_pairs();
    if (arguments_.format != Format::kJsonLines || printed_ == leading.size()) return;
    print_result(format_listing(eigenpair_listing(leading.subspan(printed_), answer_.unit),
                                Format::kJsonLines));
    printed_ = leading.size();
  }

  void tick() {
    if (interrupt_count() > interrupts_seen_) {
      if (++interrupts_seen_ > 1 || on_interrupt_ == OnInterrupt::kLeaveJob) {
        throw Failure(ExitStatus::kInterrupted, "stopped watching");
      }
      service_.cancel_job(job_.id());
    }
    show_status(interrupts_seen_ > 0 ? "cancelling" : transcript_.status(terminal_columns()));
  }

  // One file's failure costs neither the others nor the printed answer.
  void write_files() {
    const auto attempt = [&](const std::string& path, const auto& write) {
      try {
        if (!path.empty()) write(path);
      } catch (const Failure& failure) {
        tell(fmt::format("{} was not written: {}", path, failure.what()));
        if (failure.status() == ExitStatus::kInterrupted) status_ = ExitStatus::kInterrupted;
        if (status_ != ExitStatus::kInterrupted) status_ = ExitStatus::kCouldNotRun;
      }
    };
    attempt(arguments_.vectors_file, [&](const std::string& path) { write_vectors(path); });
    attempt(arguments_.history_file,
            [&](const std::string& path) { write_whole_file(path, history_csv(answer_)); });
    attempt(arguments_.report_file,
            [&](const std::string& path) { write_whole_file(path, report_html(answer_)); });
  }

  void write_vectors(const std::string& path) {
    if (!server_answers_) throw CouldNotRun("the vectors could not be fetched");
    std::vector<std::int64_t> indices;
    for (const Eigenpair& pair : answer_.eigenpairs) indices.push_back(pair.index);
    const ProblemSummary& problem = answer_.problem;
    OutputFile file(path);
    file.write(npy_header(problem.order, std::ssize(indices), problem.is_complex));
    const int interrupts_before = interrupt_count();
    service_.fetch_vectors(
        job_, indices, [&](std::string_view bytes) { file.write(bytes); },
        [&] {
          if (interrupt_count() > interrupts_before) {
            throw Failure(ExitStatus::kInterrupted, "interrupted");
          }
          show_status("writing the vectors");
        });
    file.commit();
  }

  void print() const {
    const Format format = arguments_.format;
    print_result(format_answer(answer_, format, printed_));
    if (format == Format::kTable && results_on_terminal()) return;
    for (const std::string& complaint : complaints(answer_)) tell(complaint);
    // CSV has no place for the certificate.
    const Certificate& certificate = answer_.certificate;
    if (format == Format::kCsv) {
      for (const std::string& note : certificate.notes) tell(note);
    }
    if (format == Format::kCsv || answer_.verdict != Verdict::kSucceeded) tell(statement(answer_));
  }

  Service& service_;
  const v1::Job& job_;
  const Arguments& arguments_;
  OnInterrupt on_interrupt_;
  Answer answer_;  // blank until listen() returns
  Transcript transcript_;
  std::size_t printed_ = 0;
  int interrupts_seen_ = 0;
  bool server_answers_ = true;
  ExitStatus status_ = ExitStatus::kSuccess;
};

}  // namespace

void check_output_files(const Arguments& arguments) {
  std::vector<std::string> taken = arguments.operands;
  taken.push_back(arguments.preconditioner_matrix);
  for (const std::string& path :
       {arguments.vectors_file, arguments.history_file, arguments.report_file}) {
    if (path.empty()) continue;
    OutputFile::check(path);
    std::error_code ignored;
    if (std::filesystem::is_other(path, ignored)) continue;
    const auto place = [&](const std::string& name) {
      return std::filesystem::weakly_canonical(std::filesystem::absolute(name, ignored), ignored);
    };
    for (const std::string& other : taken) {
      if (!other.empty() && place(other) == place(path)) {
        throw BadInput(path + " is named twice, so writing it would lose a file");
      }
    }
    taken.push_back(path);
  }
}

ExitStatus follow_job(Service& service, const v1::Job& job, const Arguments& arguments,
                      OnInterrupt on_interrupt, const std::vector<Timing>& timings) {
  Answer blank = blank_answer(job, arguments);
  blank.statistics.parts = timings;
  return Follower(service, job, arguments, on_interrupt, std::move(blank)).run();
}

}  // namespace plmr::client
