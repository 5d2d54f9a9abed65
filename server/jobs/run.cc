#include "server/jobs/run.h"

#include "server/base/log.h"
#include "server/jobs/parameter_sweep.h"
#include "server/jobs/setup.h"

namespace plmr::server {
namespace {

class JobObserver : public SharedContext {
 public:
  JobObserver(Facilities& facilities, Job& job)
      : SharedContext(facilities.context(job.identity().owner, job.stopping())), job_(job) {}

  void on_stage(Stage stage, double fraction) override {
    job_.report([&](Outbox& outbox) { outbox.set_stage(stage, fraction); });
  }
  void on_plan(const Plan& plan) override {
    job_.report([&](Outbox& outbox) { outbox.add_plan(plan); });
    job_.check_room_for_vectors(plan.expected);
  }
  void on_eigenpair(const Eigenpair& pair) override {
    // A job that is only suspended must find these again, and check them.
    if (!pair.certified && job_.stopping() && !job_.ending()) return;
    job_.report_eigenpair(pair);
  }
  void on_checkpoint(Index slice, const Slice& rest) override {
    if (job_.spec().has_verify()) return;  // it has no search to resume
    job_.report([&](Outbox& outbox) { outbox.add_checkpoint(slice, rest); });
  }
  void on_statistics(const Statistics& total) override {
    job_.report([&](Outbox& outbox) { outbox.set_work(total); });
  }
  void on_shift(Index slice, double shift) override {
    job_.report([&](Outbox& outbox) { outbox.add_shift(slice, shift); });
  }
  void on_residuals(std::span<const Residual> residuals) override {
    job_.report([&](Outbox& outbox) { outbox.add_residuals(residuals); });
  }

 private:
  Job& job_;
};

// Solves what the job's checkpoints have left. The summary speaks of that alone.
Summary solve_rest(Facilities& facilities, Job& job, const Setup& setup, JobObserver& observer) {
  std::optional<Plan> given;
  if (const auto* plan = std::get_if<Plan>(&setup.work())) given = *plan;
  Summary summary;
  run_reserved(
      facilities, setup.needs(), observer,
      [&](const Model& model, std::size_t limit) { return setup.budget_wanted(model, limit); },
      [&](const Reservation& reservation) {
        const std::optional<Plan> rest = job.begin_run(given, reservation.statistics());
        if (rest) job.check_room_for_vectors(rest->expected);
        summary = reservation.model().solve(
            rest && !job.spec().has_verify() ? Work(*rest) : setup.work(),
            reservation.limited(setup.options()), observer, setup.aids(reservation));
      });
  return summary;
}

}  // namespace

void run_job(Facilities& facilities, Job& job) {
  std::optional<Summary> summary;
  std::optional<Ending> ending;
  try {
    const JobInputs inputs = job.inputs();
    if (!inputs.problem) return;  // it has finished already
    JobObserver observer(facilities, job);
    const Setup setup(facilities, job.spec(), inputs, observer);
    summary = job.spec().has_sweep() ? sweep_parameters(facilities, job, setup, observer)
                                     : solve_rest(facilities, job, setup, observer);
    job.report([&](Outbox& outbox) { outbox.set_work(summary->statistics); });
    ending = summary->cancelled ? job.ending() : ending_of(summary->certificate);
  } catch (const Cancelled&) {
    ending = job.ending();
  } catch (const std::exception& error) {
    ending = ending_of(error);
  }
  if (ending) {
    job.finish(*ending, summary ? &summary->certificate : nullptr);
  } else {
    job.publish();
    log(Level::kInfo, "suspended", {{"job", job.id()}});
  }
}

}  // namespace plmr::server
