#include "server/jobs/setup.h"

#include <vector>

#include "server/engine/translate.h"
#include "server/jobs/job.h"

namespace plmr::server {
namespace {

Columns start_of(const JobInputs& inputs) {
  if (inputs.start_vectors) return inputs.start_vectors->columns();
  if (!inputs.start_job) return {};
  Job& source = *inputs.start_job;
  const SentAnswer sent = source.answer_sent(0);
  std::vector<Index> places;
  for (auto index = sent.indices.first_from(0); index;
       index = sent.indices.first_from(*index + 1)) {
    places.push_back(sent.offset + *index);
  }
  return {sent.indices.size(), source.vectors().is_complex(),
          [&source, places](Index column, std::span<double> values) {
            source.vectors().read(places[column], values);
          }};
}

Work work_of(const v1::JobSpec& spec, const JobInputs& inputs) {
  if (spec.has_verify()) {
    return Verification{from_proto(spec.verify().selection()), inputs.verified_vectors->columns()};
  }
  if (spec.has_plan()) return from_proto(spec.plan());
  return from_proto(spec.selection());
}

}  // namespace

Setup::Setup(const Facilities& facilities, const v1::JobSpec& spec, const JobInputs& inputs,
             SharedContext& context)
    : context_(context),
      options_(checked_options(spec.options(), facilities.settings)),
      work_(work_of(spec, inputs)),
      aids_{.start = start_of(inputs)},
      caller_preconditions_(spec.caller_preconditions()),
      needs_{.problem = *inputs.problem,
             .purpose = "the job",
             .parameters = parameters_of(inputs.problem->describe().header(), spec.parameters()),
             .preconditioner = inputs.preconditioner.get(),
             .most_bytes = spec.options().memory_budget()} {
  if (inputs.preconditioner || caller_preconditions_) {
    // It is built and paid for already; the core must not size or make one of its own.
    options_.preconditioner = {.kind = PreconditionerKind::kNone};
  }
  options_.hand_over_unchecked = spec.time_limit_seconds() > 0 && !spec.has_sweep();
  if (inputs.near_null_vectors) aids_.near_null = inputs.near_null_vectors->columns();
  if (inputs.caller) {
    needs_.operators = &operators_.emplace(*inputs.caller, context, options_.tolerance);
  }
  needs_.own_bytes = static_cast<std::size_t>(aids_.start.count + aids_.near_null.count) *
                     vector_bytes(inputs.problem->describe());
}

std::optional<Selection> Setup::selection() const {
  if (const auto* plan = std::get_if<Plan>(&work_)) return plan->selection;
  if (const auto* verification = std::get_if<Verification>(&work_)) return verification->selection;
  return std::get<Selection>(work_);
}

ModelAids Setup::aids(const Reservation& reservation) const {
  ModelAids aids = aids_;
  aids.preconditioner = reservation.preconditioner();
  if (caller_preconditions_ && operators_) {
    aids.preconditioner =
        std::make_shared<ModelPreconditioner>(reservation.model().preconditioner_of(*operators_));
  }
  return aids;
}

std::size_t Setup::budget_wanted(const Model& model, std::size_t limit, int threads) const {
  Options sized = options_;
  sized.memory_budget = sized.memory_limit = limit;
  if (threads > 0) sized.threads = threads;
  // Only a forecast knows whether the problem has to be ordered at all.
  const std::optional<Selection> wanted = selection();
  if (wanted && !std::holds_alternative<Plan>(work_)) {
    return model.forecast(*wanted, sized, context_).bytes;
  }
  sized.certify = true;  // following a plan means counting
  return model.job_bytes(sized, context_);
}

std::size_t vector_bytes(const v1::Problem& problem) {
  return static_cast<std::size_t>(problem.order()) *
         (problem.is_complex() ? sizeof(Complex) : sizeof(double));
}

}  // namespace plmr::server
