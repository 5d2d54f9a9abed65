#include "core/sweep/rigid_modes.h"

#include <utility>

#include "core/count/planner.h"
#include "core/count/polynomial_problem.h"
#include "core/function/outward.h"
#include "core/messages.h"
#include "core/sweep/bisecting_sweep.h"
#include "core/sweep/relay.h"

namespace plmr {
namespace {

// Gives the pencil's pairs the quadratic's value, and its checkpoints the quadratic's slice.
class AsZeros final : public Relay {
 public:
  AsZeros(Observer& next, const Slice& slice) : Relay(next), slice_(slice) {}

  void on_eigenpair(const Eigenpair& pair) override {
    Eigenpair zero = pair;
    zero.value = 0;
    zero.error_estimate = magnitude(slice_.domain);
    zero.input_error = 0;
    zero.zero = true;
    Relay::on_eigenpair(zero);
  }
  void on_checkpoint(Index number, const Slice& rest) override {
    if (rest.take > 0) return;
    Slice done = slice_;
    done.first_index += std::exchange(done.take, 0);
    Relay::on_checkpoint(number, done);
  }

 private:
  Slice slice_;
};

}  // namespace

template <class Scalar>
void sweep_rigid_modes(const SolveContext<Scalar>& job, const Assignment& assignment,
                       Census<Scalar>& census, Report& report) {
  const Slice& slice = assignment.slice;
  const counting::Family family =
      counting::PolynomialProblem::coefficients(census.counter().terms()).value();
  std::vector<Expression> functions;
  for (std::size_t j = 0; j < family[0].size(); ++j) {
    functions.emplace_back("(" + exact_text(family[0][j]) + ") + (" + exact_text(family[2][j]) +
                           ")*lambda");
  }
  const Problem<Scalar> pencil = job.problem.with_functions(std::move(functions));
  census.inverse().release();
  Census<Scalar> own(pencil, census.inverse().limits(), census.context(), census.statistics());
  const Selection lowest = {.kind = Selection::Kind::kLowest, .count = slice.take};
  const Plan plan = make_plan(lowest, {}, {.slices = 1}, own.counter());
  const double reach = magnitude(slice.domain);
  const Slice& found = plan.slices.front();
  const std::optional<Index> negatives = own.counter().negatives_at(reach * reach, kWholeLine);
  const Index below = found.type * (found.low.negatives - negatives.value_or(found.low.negatives));
  if (plan.slices.size() != 1 || !plan.doubts.empty() || below != slice.count()) {
    report.shortfalls.push_back({slice.domain, slice.count(), 0});
    return;
  }
  AsZeros observer(job.observer, slice);
  const Aids<Scalar> no_aids;
  Assignment linear = {found, assignment.number};
  linear.slice.first_index = slice.first_index;
  SliceChecker<Scalar> checker(linear, own, job.demands, observer, report);
  sweep_by_bisection<Scalar>({pencil, job.options, job.settings, no_aids, observer, job.demands},
                             own, checker, slice.take, assignment.number, report);
}

template void sweep_rigid_modes(const SolveContext<double>&, const Assignment&, Census<double>&,
                                Report&);
template void sweep_rigid_modes(const SolveContext<Complex>&, const Assignment&, Census<Complex>&,
                                Report&);

}  // namespace plmr
