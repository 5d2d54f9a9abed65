#include "server/jobs/parameter_sweep.h"

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>
#include <utility>

#include "server/base/text.h"
#include "server/engine/translate.h"
#include "server/jobs/collector.h"
#include "server/jobs/sweep_record.h"
#include "server/jobs/warm_starts.h"

namespace plmr::server {
namespace {

// A lane holds the answer that it gathers, its last one, and the core's copy of that as a start.
// The branches hold the last point's vectors, their images and the next point's.
constexpr std::size_t kAnswersPerLane = 3;
constexpr std::size_t kAnswersOfBranches = 3;

// In applications of the preconditioner, roughly.
constexpr double kFactorizationWork = 10;
constexpr double kIterationWork = 2;

// A point needs more memory than its lane has, and more can be had.
class Outgrown : public std::exception {
 public:
  Outgrown(std::size_t bytes, Index count) : point_bytes(bytes), pairs(count) {}

  std::size_t point_bytes;
  Index pairs;
};

// How the threads and the memory are shared between points that are solved side by side.
struct Lanes {
  std::size_t vectors_bytes(Index some_pairs, int some_lanes) const {
    return (kAnswersPerLane * some_lanes + kAnswersOfBranches) * some_pairs * vector_bytes;
  }
  std::size_t bytes() const { return count * point_bytes + vectors_bytes(pairs, count); }

  std::size_t vector_bytes = 0;
  Index least_pairs = 1;  // these two as the points have shown
  std::size_t least_point_bytes = 0;

  Index pairs = 0;  // the most that a point may have
  int count = 1;
  int threads_each = 1;
  std::size_t point_bytes = 0;
  std::size_t point_limit = 0;  // the most that one could be given, alone
};

// As many lanes as fit, since points side by side keep threads busier than one point does.
void fit_lanes(Lanes& lanes, const Setup& setup, const Model& model, Index points,
               std::size_t limit) {
  const int threads = setup.options().threads;
  lanes.pairs = lanes.least_pairs;
  const std::size_t room = limit - std::min(limit - 1, lanes.vectors_bytes(lanes.pairs, 1));
  lanes.point_limit = room;
  int sized_threads = 0;
  for (lanes.count = static_cast<int>(std::min<Index>(threads, points));; --lanes.count) {
    lanes.threads_each = threads / lanes.count;
    if (std::exchange(sized_threads, lanes.threads_each) != lanes.threads_each) {
      const std::size_t wanted = setup.budget_wanted(model, room, lanes.threads_each);
      lanes.point_bytes = std::min(room, std::max(lanes.least_point_bytes, wanted));
    }
    if (lanes.count == 1 || lanes.bytes() <= limit) break;
  }
}

// The pairs of an interval are not known in advance, so their vectors get half of what is to spare.
void share_spare(Lanes& lanes, std::size_t budget, bool is_interval) {
  const auto spare = [&] { return budget - std::min(budget, lanes.bytes()); };
  if (is_interval)
    lanes.pairs += static_cast<Index>(spare() / 2 / lanes.vectors_bytes(1, lanes.count));
  lanes.point_bytes += spare() / lanes.count;
  lanes.point_bytes = std::min(lanes.point_bytes, lanes.point_limit);
}

struct SolvedPoint {
  Parameters parameters;
  std::shared_ptr<const Model> model = nullptr;  // null if the values are at fault
  Answer answer = {};
  v1::Outcome outcome = {};
  bool warm = false;

  bool succeeded() const { return outcome.verdict() == v1::VERDICT_SUCCEEDED; }

  double work() const {
    const Statistics done = from_proto(outcome.statistics());
    return static_cast<double>(done.preconditioner_applications) +
           kIterationWork * static_cast<double>(done.iterations) +
           kFactorizationWork *
               static_cast<double>(done.factorizations + done.incomplete_factorizations);
  }
};

class PointCollector final : public Collector {
 public:
  PointCollector(const SharedContext& context, const Lanes& lanes, std::size_t limit,
                 const std::atomic<bool>& abandoned)
      : Collector(context), lanes_(lanes), limit_(limit), abandoned_(abandoned) {}

  bool keep_going() override { return Collector::keep_going() && !abandoned_; }

 private:
  void check_room(Index pairs) const override {
    const std::size_t bytes = lanes_.vectors_bytes(pairs, 1);
    if (bytes >= limit_) {
      throw MemoryError("following " + std::to_string(pairs) + " branches needs " +
                        size_text(bytes) + " of memory, and " + size_text(limit_) + " is allowed");
    }
    if (pairs <= lanes_.pairs) return;
    const Index more = pairs + pairs / 2;
    throw Outgrown(lanes_.least_point_bytes,
                   2 * lanes_.vectors_bytes(more, 1) < limit_ ? more : pairs);
  }

  const Lanes& lanes_;
  std::size_t limit_;
  const std::atomic<bool>& abandoned_;
};

// The points that are left, under one reservation. They are solved side by side,
// and delivered in order by whichever thread finds the next one ready.
class PointQueue {
 public:
  PointQueue(Job& job, const Setup& setup, const Reservation& reservation, const Lanes& lanes,
             SweepRecord& record, SharedContext& context)
      : job_(job),
        setup_(setup),
        reservation_(reservation),
        lanes_(lanes),
        record_(record),
        context_(context),
        known_(record.recent_branches()),
        follow_(reservation.model().branch_follower(record.first_unused_branch())) {
    for (const auto& [point, branches] : known_) points_.push_back(point);
    for (Index point = record.points(); point < point_count(job.spec().sweep()); ++point) {
      points_.push_back(point);
    }
    warm_.resize(points_.size());
    warm_starts_ = WarmStarts(std::ssize(points_));
  }

  void run() {
    context_.run_parallel(std::ssize(points_), lanes_.count, [&](Index step) {
      try {
        take_step(step);
      } catch (const Cancelled&) {
        abandon(nullptr);
      } catch (...) {
        abandon(std::current_exception());
      }
    });
    if (failure_) std::rethrow_exception(failure_);
    if (abandoned_) throw Cancelled();
  }

 private:
  using Solved = std::shared_ptr<const SolvedPoint>;

  // No point is begun this far ahead of those delivered, which bounds the answers that wait.
  Index lead() const { return Index{2} * lanes_.count; }

  void take_step(Index step) {
    await([&] { return step < delivered_ + lead(); });
    const Index neighbour = step - lanes_.count;
    Solved start;
    if (warm_[step] != 0) {
      await([&] { return solved_.contains(neighbour); });
      const std::lock_guard lock(mutex_);
      start = solved_.at(neighbour);
    }
    const Solved solved = solve(points_[step], start.get());
    start.reset();

    std::unique_lock lock(mutex_);
    solved_[step] = solved;
    changed_.notify_all();
    if (std::exchange(delivering_, true)) return;
    while (solved_.contains(delivered_)) {
      const Solved next = solved_[delivered_];
      lock.unlock();
      deliver(delivered_, *next);
      lock.lock();
      solved_.erase(delivered_ - lanes_.count);
      ++delivered_;
      changed_.notify_all();
    }
    delivering_ = false;
  }

  // What is awaited is some other lane's to do, and that abandons the queue if it is stopped.
  void await(const std::function<bool()>& ready) {
    const auto settled = [&] { return abandoned_ || ready(); };
    std::unique_lock lock(mutex_);
    if (!settled()) {
      lock.unlock();
      context_.run_idle([&] {
        std::unique_lock waiting(mutex_);
        changed_.wait(waiting, settled);
      });
    }
    if (abandoned_) throw Cancelled();
  }

  void abandon(std::exception_ptr failure) {
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = std::move(failure);
    abandoned_ = true;
    changed_.notify_all();
  }

  Solved solve(Index point, const SolvedPoint* neighbour) {
    const auto solved = std::make_shared<SolvedPoint>(
        SolvedPoint{parameters_at(job_.spec(), job_.problem(), point)});
    Options options = setup_.options();
    options.memory_budget = lanes_.point_bytes;
    options.memory_limit = lanes_.point_limit;
    options.threads = lanes_.threads_each;
    options.vectors = true;
    options.history = false;
    options.share_of_risk = 1 / static_cast<double>(point_count(job_.spec().sweep()));
    ModelAids aids = setup_.aids(reservation_);
    if (neighbour != nullptr) {
      solved->warm = true;
      aids.start = {std::ssize(neighbour->answer), job_.problem().is_complex(),
                    [neighbour](Index column, std::span<double> values) {
                      std::ranges::copy(neighbour->answer[column].vector, values.begin());
                    }};
    }

    PointCollector collector(context_, lanes_, reservation_.limit(), abandoned_);
    Summary summary;
    Ending ending;
    try {
      collector.poll();
      solved->model = reservation_.model().at(solved->parameters);
      summary = solved->model->solve(setup_.work(), options, collector, aids);
      if (summary.cancelled) throw Cancelled();
      solved->answer = collector.take_answer();
      ending = ending_of(summary.certificate);
    } catch (const InputError& error) {
      ending = ending_of(error);
    } catch (const MemoryError& error) {
      if (lanes_.point_bytes < lanes_.point_limit) {
        throw Outgrown(larger_budget(lanes_.point_bytes, error), lanes_.least_pairs);
      }
      ending = ending_of(error);
    }
    solved->outcome = make_outcome(ending, summary.certificate, summary.statistics);
    return solved;
  }

  // One thread at a time.
  void deliver(Index step, const SolvedPoint& solved) {
    const double work = solved.succeeded() || !solved.warm ? solved.work() : kInfinity;
    warm_starts_.record(step, solved.warm, work);
    const Index later = step + lead();
    if (later < std::ssize(points_)) warm_[later] = warm_starts_.choose(later) ? 1 : 0;

    const Index point = points_[step];
    if (const auto known = known_.find(point); known != known_.end()) {
      return recall_branches(solved, known->second);
    }
    std::vector<Index> branches;
    if (solved.model) branches = follow_(*solved.model, solved.answer, solved.succeeded(), {});
    const v1::EventBatch events = events_of(point, solved, branches);
    job_.report_point(solved.answer, events);
    for (const v1::Event& event : events.events()) record_.take(event);
  }

  void recall_branches(const SolvedPoint& solved, const std::map<Index, Index>& branch_of_index) {
    Answer sent;
    std::vector<Index> branches;
    for (const KeptPair& kept : solved.answer) {
      const auto branch = branch_of_index.find(kept.pair.index);
      if (branch == branch_of_index.end()) continue;
      sent.push_back(kept);
      branches.push_back(branch->second);
    }
    if (solved.model) follow_(*solved.model, sent, solved.succeeded(), branches);
    job_.report([&](Outbox& outbox) { outbox.add_work(from_proto(solved.outcome.statistics())); });
  }

  static v1::EventBatch events_of(Index point, const SolvedPoint& solved,
                                  std::span<const Index> branches) {
    v1::EventBatch batch;
    for (std::size_t k = 0; k < solved.answer.size(); ++k) {
      v1::Eigenpair& pair = *batch.add_events()->mutable_eigenpair();
      pair = to_proto(solved.answer[k].pair);
      pair.set_point(point);
      pair.set_branch(branches[k]);
    }
    v1::Point& end = *batch.add_events()->mutable_point();
    end.set_point(point);
    end.mutable_parameters()->insert(solved.parameters.begin(), solved.parameters.end());
    *end.mutable_outcome() = solved.outcome;
    return batch;
  }

  Job& job_;
  const Setup& setup_;
  const Reservation& reservation_;
  const Lanes& lanes_;
  SweepRecord& record_;
  SharedContext& context_;
  const std::map<Index, std::map<Index, Index>> known_;  // points solved again for their vectors
  std::vector<Index> points_;                            // by step

  // These are for the thread that delivers. A step's `warm_` is set before it may begin.
  BranchFollower follow_;
  WarmStarts warm_starts_{0};
  std::vector<char> warm_;

  std::atomic<bool> abandoned_ = false;
  std::mutex mutex_;  // guards all below
  std::condition_variable changed_;
  std::map<Index, Solved> solved_;  // by step, until no later one can start from it
  Index delivered_ = 0;
  bool delivering_ = false;
  std::exception_ptr failure_;
};

SweepRecord record_of(Job& job) {
  SweepRecord record;
  EventLog::Cursor cursor;
  for (const std::uint64_t last = job.describe().last_sequence(); cursor.sequence < last;) {
    const v1::EventBatch batch = job.read(cursor);
    for (const v1::Event& event : batch.events()) record.take(event);
  }
  return record;
}

// At the header's values, which the functions are known to take. Each lane has its copy of the
// aids.
Needs needs_of(const Job& job, const Setup& setup) {
  Needs needs = setup.needs();
  needs.parameters = parameters_of(job.problem().header());
  needs.own_bytes *= setup.options().threads;
  return needs;
}

}  // namespace

Summary sweep_parameters(Facilities& facilities, Job& job, const Setup& setup,
                         SharedContext& context) {
  const Index points = point_count(job.spec().sweep());
  const Index count = std::min(std::get<Selection>(setup.work()).count, job.problem().order());
  SweepRecord record = record_of(job);
  Lanes lanes = {.vector_bytes = vector_bytes(job.problem()),
                 .least_pairs = std::max<Index>(count, 1)};
  Summary summary;
  while (record.points() < points && !summary.cancelled) {
    try {
      const Reservation reservation(facilities, needs_of(job, setup), context,
                                    [&](const Model& model, std::size_t limit) {
                                      fit_lanes(lanes, setup, model, points, limit);
                                      return lanes.bytes();
                                    });
      share_spare(lanes, reservation.budget(), count == 0);
      job.begin_run(std::nullopt, reservation.statistics());
      job.check_room_for_vectors(std::max<Index>(count, 0) * (points - record.points()));
      summary.certificate.notes = reservation.model().notes();
      context.compute([&] { PointQueue(job, setup, reservation, lanes, record, context).run(); });
    } catch (const Outgrown& outgrown) {
      lanes.least_point_bytes = outgrown.point_bytes;
      lanes.least_pairs = outgrown.pairs;
    } catch (const Cancelled&) {
      summary.cancelled = true;
    }
  }
  const std::vector<std::string> notes = std::move(summary.certificate.notes);
  summary.certificate = record.certificate(points);
  summary.certificate.notes = notes;
  return summary;
}

}  // namespace plmr::server
