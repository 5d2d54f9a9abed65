#include "client/commands/follow.h"

#include <fmt/core.h>

#include <span>

#include "client/commands/transcript.h"
#include "client/commands/translate.h"
#include "client/connection/interrupt.h"
#include "client/output/console.h"
#include "client/output/json.h"

namespace plmr::client {
namespace {

constexpr double kDefaultTolerance = 1e-10;

Answer blank_answer(const v1::Job& job, const Arguments& arguments,
                    const std::vector<Timing>& timings) {
  const bool shared = !arguments.endpoint.is_private();
  const v1::Options& options = job.spec().options();
  Answer answer;
  if (shared) answer.job_id = job.id();
  answer.problem = summary_of(job.problem(), shared);
  answer.question = question_of(job.spec(), job.problem());
  answer.unit = unit_of(job.spec(), job.problem());
  answer.unit.hertz = answer.unit.hertz || arguments.unit.hertz;
  answer.tolerance = options.has_tolerance() ? options.tolerance() : kDefaultTolerance;
  answer.parameters = parameters_of(job.spec(), job.problem());
  answer.statistics.threads = options.threads();
  answer.statistics.parts = timings;
  return answer;
}

class Follower {
 public:
  Follower(Service& service, const v1::Job& job, const Arguments& arguments, const Following& how)
      : service_(service),
        how_(how),
        shared_(!arguments.endpoint.is_private()),
        transcript_(blank_answer(job, arguments, how.timings), planned_points(job.spec())) {
    followed_.job = job;
  }

  Followed run() {
    const std::string& id = followed_.job.id();
    try {
      service_.watch_job(
          id, [&](const v1::Event& event) { take(event); }, [&] { tick(); });
    } catch (const Failure& failure) {
      const bool interrupted = failure.status() == ExitStatus::kInterrupted;
      std::string reason = failure.what();
      if (shared_ && failure.status() != ExitStatus::kBadInput) {
        reason += fmt::format("; the job may go on: see plmr watch {0}, or plmr cancel {0}", id);
      }
      transcript_.break_off(interrupted ? Verdict::kCancelled : Verdict::kCouldNotRun, reason);
      followed_.server_answers = interrupted && how_.on_interrupt == OnInterrupt::kLeaveJob;
    }
    followed_.points = transcript_.points();
    followed_.answer = transcript_.finish();
    return std::move(followed_);
  }

 private:
  void take(const v1::Event& event) {
    transcript_.add(event);
    if (!how_.print_lines) return;
    std::size_t& printed = followed_.printed;
    const Answer& answer = transcript_.answer_so_far();
    if (printed < transcript_.points().size()) {
      print_result(point_json_lines(std::span(transcript_.points()).subspan(printed)));
      printed = transcript_.points().size();
    } else if (printed < answer.eigenpairs.size()) {
      print_result(eigenpair_json_lines(answer, printed));
      printed = answer.eigenpairs.size();
    }
  }

  void tick() {
    if (interrupt_count() > interrupts_seen_) {
      if (++interrupts_seen_ > 1 || how_.on_interrupt == OnInterrupt::kLeaveJob) {
        throw Failure(ExitStatus::kInterrupted, "stopped watching");
      }
      service_.cancel_job(followed_.job.id());
    }
    show_status(interrupts_seen_ > 0 ? "cancelling" : transcript_.status(terminal_columns()));
  }

  Service& service_;
  const Following& how_;
  bool shared_;
  Transcript transcript_;
  Followed followed_;
  int interrupts_seen_ = 0;
};

}  // namespace

Followed follow_job(Service& service, const v1::Job& job, const Arguments& arguments,
                    const Following& how) {
  return Follower(service, job, arguments, how).run();
}

}  // namespace plmr::client
