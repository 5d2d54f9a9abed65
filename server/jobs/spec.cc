#include "server/jobs/spec.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "server/base/refusal.h"
#include "server/engine/translate.h"
#include "server/jobs/job.h"

namespace plmr::server {
namespace {

// Specs stay in memory, and must fit a message together with their outcome.
constexpr std::size_t kMostAnnotationBytes = 16 << 10;
constexpr std::size_t kMostSpecBytes = std::size_t{3} << 19;

void check_sizes(const v1::JobSpec& spec) {
  if (spec.ByteSizeLong() > kMostSpecBytes || spec.plan().slices().size() > kMostParts) {
    throw InputError("the job's description is too large; solve its plan or its sweep in parts");
  }
  std::size_t annotation_bytes = 0;
  for (const auto& [key, value] : spec.annotations()) annotation_bytes += key.size() + value.size();
  if (annotation_bytes > kMostAnnotationBytes) {
    throw InputError("the annotations are longer than " + std::to_string(kMostAnnotationBytes) +
                     " bytes");
  }
}

void check_sweep(const v1::JobSpec& spec) {
  if (!spec.has_selection()) throw InputError("a sweep needs a selection to solve at each point");
  const Index points = point_count(spec.sweep());
  if (points < 1 || points > kMostParts) {
    throw InputError("a sweep must have from 1 to " + std::to_string(kMostParts) + " points");
  }
  std::set<std::string> names;
  for (const v1::Sweep::Axis& axis : spec.sweep().axes()) {
    if (axis.values().size() != points) {
      throw InputError("the parameters of a sweep must all have the same number of values");
    }
    if (!names.insert(axis.parameter()).second) {
      throw InputError("the parameter " + quote(axis.parameter()) + " is swept twice");
    }
  }
}

void check_vectors(Index order, bool is_complex, const std::string& which,
                   const v1::Problem& problem) {
  if (order != problem.order()) {
    throw InputError(which + " have " + std::to_string(order) +
                     " entries each, but the problem has order " + std::to_string(problem.order()));
  }
  if (is_complex && !problem.is_complex()) {
    throw InputError(which + " are complex, but the problem is real");
  }
}

void check_vectors(const StoredVectors* vectors, const std::string& which,
                   const v1::Problem& problem) {
  if (vectors == nullptr) return;
  const v1::VectorSetHeader& header = vectors->describe().header();
  check_vectors(header.order(), header.is_complex(), which, problem);
}

void check_start_job(const Job& source, const v1::Problem& problem) {
  if (source.spec().has_sweep()) {
    throw InputError("cannot start from " + source.id() + ", which is a sweep");
  }
  if (!source.spec().options().vectors() || !source.finished()) {
    throw Refusal(Fault::kNotReady,
                  "cannot start from " + source.id() +
                      (source.finished() ? ", which kept no vectors" : " until it has finished"));
  }
  check_vectors(source.problem().order(), source.problem().is_complex(), "the start vectors",
                problem);
}

void check_caller(const v1::JobSpec& spec, const JobInputs& inputs) {
  const auto& terms = inputs.problem->describe().header().terms();
  if (!inputs.caller &&
      (spec.caller_preconditions() || std::ranges::any_of(terms, &v1::Term::has_action))) {
    throw InputError("the job has operators, so it needs the id of the stream that applies them");
  }
  if (spec.caller_preconditions() && inputs.preconditioner) {
    throw InputError("the job has two preconditioners: a stored one, and the caller's");
  }
}

// `find(id, input)` sets an input that the spec names.
template <class Find>
JobInputs named_inputs(const v1::JobSpec& spec, const Find& find) {
  JobInputs inputs;
  find(spec.problem_id(), inputs.problem);
  if (!spec.preconditioner_id().empty()) find(spec.preconditioner_id(), inputs.preconditioner);
  if (spec.has_start_vectors_id()) find(spec.start_vectors_id(), inputs.start_vectors);
  if (spec.has_start_job_id()) find(spec.start_job_id(), inputs.start_job);
  if (spec.has_verify()) find(spec.verify().vectors_id(), inputs.verified_vectors);
  if (!spec.near_null_vectors_id().empty()) {
    find(spec.near_null_vectors_id(), inputs.near_null_vectors);
  }
  return inputs;
}

}  // namespace

void JobInputs::touch() const {
  for (Entry* entry :
       std::initializer_list<Entry*>{problem.get(), preconditioner.get(), start_vectors.get(),
                                     verified_vectors.get(), near_null_vectors.get()}) {
    if (entry != nullptr) entry->touch();
  }
}

Options checked_options(const v1::Options& options, const Settings& settings) {
  const Options checked = from_proto(options, settings.threads);
  if (options.factor() == v1::FACTOR_STORAGE_MPI && !settings.is_private &&
      settings.mpi_launcher.empty()) {
    throw InputError("this server offers no MPI: it was started without --mpi-launcher");
  }
  enforce(settings.limits, &Limits::ranks, std::max(options.ranks(), 0), "the number of ranks");
  return checked;
}

v1::JobSpec checked_spec(v1::JobSpec spec, const Settings& settings) {
  spec.DiscardUnknownFields();
  check_sizes(spec);
  if (!std::isfinite(spec.time_limit_seconds()) || spec.time_limit_seconds() < 0) {
    throw InputError("the time limit must be a number of seconds, or zero for none");
  }
  spec.mutable_options()->set_threads(checked_options(spec.options(), settings).threads);
  if (!spec.has_plan())
    from_proto(spec.has_verify() ? spec.verify().selection() : spec.selection());
  if (spec.has_sweep()) check_sweep(spec);
  return spec;
}

JobInputs find_inputs(Catalog& catalog, const Registry<Job>& jobs, const std::string& owner,
                      const v1::JobSpec& spec) {
  const auto registries =
      std::tie(catalog.problems(), catalog.preconditioners(), catalog.vector_sets());
  JobInputs inputs =
      named_inputs(spec, [&]<class Kind>(const std::string& id, std::shared_ptr<Kind>& input) {
        if constexpr (std::is_same_v<Kind, Job>) {
          input = jobs.find(owner, id);
        } else {
          input = std::get<Registry<Kind>&>(registries).find(owner, id);
        }
      });
  if (!spec.operators_id().empty()) {
    inputs.caller = catalog.callers().find(owner, spec.operators_id());
  }
  check_inputs(spec, inputs);
  inputs.touch();
  return inputs;
}

void check_inputs(const v1::JobSpec& spec, const JobInputs& inputs) {
  const v1::Problem& problem = inputs.problem->describe();
  Parameters parameters = parameters_of(problem.header(), spec.parameters());
  for (const v1::Sweep::Axis& axis : spec.sweep().axes()) {
    for (const double value : axis.values()) set_parameter(parameters, axis.parameter(), value);
  }
  if (spec.has_plan()) validate(from_proto(spec.plan()), problem.order());
  if (inputs.preconditioner && &inputs.preconditioner->problem() != inputs.problem.get()) {
    throw InputError("the preconditioner belongs to another problem, " +
                     inputs.preconditioner->problem().id());
  }
  check_vectors(inputs.start_vectors.get(), "the start vectors", problem);
  check_vectors(inputs.verified_vectors.get(), "the vectors to verify", problem);
  check_vectors(inputs.near_null_vectors.get(), "the near-null vectors", problem);
  if (inputs.start_job) check_start_job(*inputs.start_job, problem);
  check_caller(spec, inputs);
}

JobInputs recover_inputs(const Recovered& earlier, const v1::JobSpec& spec) {
  if (!spec.operators_id().empty()) {
    throw Refusal(Fault::kUnavailable,
                  "the server was restarted, and lost the caller that applies the job's operators");
  }
  return named_inputs(spec, [&]<class Kind>(const std::string& id, std::shared_ptr<Kind>& input) {
    input = find_recovered<Kind>(earlier, id);
    if (!input) throw Refusal(Fault::kDamaged, "the record of one of the job's inputs is damaged");
  });
}

Index point_count(const v1::Sweep& sweep) {
  return sweep.axes().empty() ? 0 : sweep.axes(0).values().size();
}

Parameters parameters_at(const v1::JobSpec& spec, const v1::Problem& problem, Index point) {
  Parameters parameters = parameters_of(problem.header(), spec.parameters());
  for (const v1::Sweep::Axis& axis : spec.sweep().axes()) {
    set_parameter(parameters, axis.parameter(), axis.values(static_cast<int>(point)));
  }
  return parameters;
}

}  // namespace plmr::server
